cwlVersion: v1.2
class: CommandLineTool
doc: Joins texts, and counts the words in a secondary file.
hints:
  DockerRequirement: { dockerPull: 'reprise-shell:1' }
baseCommand: [sh, -c, 'cat "$@" > all.txt && wc -w < all.txt > all.txt.count', join]
inputs:
  texts: { type: 'File[]', inputBinding: {} }
outputs:
  joined:
    type: File
    secondaryFiles: [.count]
    outputBinding: { glob: all.txt }
