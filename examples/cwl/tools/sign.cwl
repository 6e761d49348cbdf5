cwlVersion: v1.2
class: CommandLineTool
doc: Changes its own copies of a draft and of a folder.
hints:
  DockerRequirement: { dockerPull: 'reprise-shell:1' }
requirements:
  InitialWorkDirRequirement:
    listing:
      - { entry: $(inputs.draft), writable: true }
      - { entry: $(inputs.folder), entryname: folder, writable: true }
      - entryname: sign.sh
        entry: |
          echo "words: `cat "$2.count"`" >> "$1"
          mkdir folder/signed && cp "$1" folder/signed/
baseCommand: [sh, -e, sign.sh]
inputs:
  draft: { type: File, inputBinding: { position: 1, valueFrom: $(self.basename) } }
  counted: { type: File, secondaryFiles: [.count], inputBinding: { position: 2 } }
  folder: Directory
outputs:
  signed: { type: File, outputBinding: { glob: $(inputs.draft.basename) } }
  filed: { type: Directory, outputBinding: { glob: folder } }
