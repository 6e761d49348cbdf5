cwlVersion: v1.2
class: Workflow
doc: Shouts each text, joins the results, and signs a draft with their word count.
requirements:
  ScatterFeatureRequirement: {}
inputs:
  texts: File[]
  draft: File
  folder: Directory
steps:
  shout:
    run: tools/shout.cwl
    scatter: text
    in: { text: texts }
    out: [loud]
  join:
    run: tools/join.cwl
    in: { texts: shout/loud }
    out: [joined]
  sign:
    run: tools/sign.cwl
    in: { draft: draft, counted: join/joined, folder: folder }
    out: [signed, filed]
outputs:
  loud: { type: 'File[]', outputSource: shout/loud }
  joined: { type: File, outputSource: join/joined }
  filed: { type: Directory, outputSource: sign/filed }
