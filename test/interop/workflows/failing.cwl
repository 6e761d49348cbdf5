cwlVersion: v1.2
class: Workflow
doc: Its first step succeeds, and its second fails.
hints:
  DockerRequirement: { dockerPull: 'reprise-shell:1' }
inputs: []
outputs: []
steps:
  fine:
    in: []
    out: [said]
    run:
      class: CommandLineTool
      baseCommand: [echo, so far so good]
      stdout: said.txt
      inputs: []
      outputs: { said: stdout }
  broken:
    in: { said: fine/said }
    out: []
    run:
      class: CommandLineTool
      baseCommand: [sh, -c, 'echo the tool gave up >&2; exit 3']
      inputs: { said: File }
      outputs: []
