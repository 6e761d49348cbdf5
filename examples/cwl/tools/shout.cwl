cwlVersion: v1.2
class: CommandLineTool
doc: Turns a text to upper case, from standard input to standard output.
hints:
  DockerRequirement: { dockerPull: 'reprise-shell:1' }
baseCommand: [tr, a-z, A-Z]
inputs:
  text: File
stdin: $(inputs.text.path)
stdout: $(inputs.text.nameroot).loud
outputs:
  loud: stdout
