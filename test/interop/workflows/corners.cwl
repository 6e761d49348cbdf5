cwlVersion: v1.2
class: Workflow
doc: Each step has something unusual in its mounts or its output.
requirements:
  InlineJavascriptRequirement: {}
hints:
  DockerRequirement: { dockerPull: 'reprise-shell:1' }
inputs:
  literal:
    type: File
    default: { class: File, basename: literal.txt, contents: "written in place\n" }
  stored:
    type: File
    default: { class: File, location: ../../../examples/cwl/texts/first.txt }
  folder:
    type: Directory
    default: { class: Directory, location: ../../../examples/cwl/texts }
outputs:
  empty: { type: Directory, outputSource: shapes/tree }
  named: { type: 'File[]', outputSource: shapes/named }
  linked: { type: 'File[]', outputSource: links/found }
  listed: { type: File, outputSource: staged/listing }
  moved: { type: File, outputSource: staged/moved }
  both: { type: 'File[]', outputSource: streams/both }
  answer: { type: int, outputSource: reported/answer }
  result: { type: File, outputSource: tolerated/result }
  place: { type: File, outputSource: elsewhere/place }
  passed: { type: File, outputSource: onward/passed }
  nothing: { type: 'File?', outputSource: silent/nothing }
steps:
  shapes:
    in: []
    out: [tree, named, spaced]
    run:
      class: CommandLineTool
      baseCommand:
        - sh
        - -ec
        - |
          mkdir -p tree/empty tree/deep/er 'dé jà'; touch tree/deep/er/nothing tree/.hidden
          echo spaced > 'dé jà/v u'
          for name in 'a b' 'café' 'x:y' 'c(1)+'; do echo "$name" > "$name.dat"; done
          ln -s /nowhere unwanted
      inputs: []
      outputs:
        tree: { type: Directory, outputBinding: { glob: tree } }
        spaced: { type: File, outputBinding: { glob: 'dé jà/v u' } }
        named: { type: 'File[]', outputBinding: { glob: ['[!x]*.dat'] } }
  onward:
    in: { text: shapes/spaced }
    out: [passed]
    run:
      class: CommandLineTool
      baseCommand: cat
      stdout: passed.txt
      inputs: { text: { type: File, inputBinding: {} } }
      outputs: { passed: stdout }
  links:
    in: { text: stored }
    out: [found]
    run:
      class: CommandLineTool
      baseCommand: [sh, -ec, 'mkdir in; echo inner > in/file; ln -s in/file a.link; ln -s given b.link']
      requirements:
        InitialWorkDirRequirement: { listing: [{ entry: $(inputs.text), entryname: given }] }
      inputs: { text: File }
      outputs: { found: { type: 'File[]', outputBinding: { glob: '*.link' } } }
  staged:
    in: { text: stored, folder: folder }
    out: [listing, moved]
    run:
      class: CommandLineTool
      requirements:
        InitialWorkDirRequirement:
          listing:
            - { entry: $(inputs.folder), entryname: read/only }
            - { entry: $(inputs.text), entryname: mine.txt, writable: true }
            - { entry: "$({class: 'Directory', listing: []})", entryname: scratch, writable: true }
            - { entry: '$({n: 1})', entryname: value.json }
      baseCommand: [sh, -ec, 'mv mine.txt scratch/moved.txt; cat value.json; find read/only/ -type f | sort']
      stdout: listing.txt
      inputs: { text: File, folder: Directory }
      outputs:
        listing: stdout
        moved: { type: File, outputBinding: { glob: scratch/moved.txt } }
  streams:
    in: []
    out: [both]
    run:
      class: CommandLineTool
      baseCommand: [sh, -c, 'printf "\377\000binary"; echo "$GREETING" >&2']
      requirements:
        EnvVarRequirement: { envDef: { GREETING: "two\nlines" } }
      stdout: out.stream
      stderr: err.stream
      inputs: []
      outputs: { both: { type: 'File[]', outputBinding: { glob: '*.stream' } } }
  reported:
    in: []
    out: [answer]
    run:
      class: CommandLineTool
      baseCommand: [echo, '{"answer": 42}']
      stdout: cwl.output.json
      inputs: []
      outputs: { answer: int }
  tolerated:
    in: []
    out: [result]
    run:
      class: CommandLineTool
      baseCommand: [sh, -c, 'echo differs > result; exit 1']
      successCodes: [1]
      inputs: []
      outputs: { result: { type: File, outputBinding: { glob: result } } }
  elsewhere:
    in: { text: literal }
    out: [place]
    run:
      class: CommandLineTool
      requirements:
        DockerRequirement: { dockerPull: 'reprise-shell:1', dockerOutputDirectory: /work }
        InitialWorkDirRequirement:
          listing: [{ entry: $(inputs.text), entryname: /etc/tool/settings }]
        ResourceRequirement: { coresMin: 0.5, ramMin: 32, outdirMin: 1 }
        ToolTimeLimit: { timelimit: 600 }
      baseCommand: [sh, -c, 'pwd; cat /etc/tool/settings']
      stdout: place.txt
      inputs: { text: File }
      outputs: { place: stdout }
  silent:
    in: []
    out: [nothing]
    run:
      class: CommandLineTool
      baseCommand: ['true']
      inputs: []
      outputs: { nothing: { type: 'File?', outputBinding: { glob: absent } } }
