import { stripVTControlCharacters } from 'node:util';
import type { Failure } from '@reprise/domain';
import { truncate } from '../terminal/format';

const MAX_LINE_LENGTH = 500;

function adviceFor({ cause, exit_code: code }: Failure, uuid: string): string {
  switch (cause) {
    case 'memory':
      return 'Give it more: raise --memory, or "memory" in a pipeline file.';
    case 'time-limit':
      return 'Give it longer: raise --timeout, or "timeout" in a pipeline file.';
    case 'executor':
      return 'The job is probably not at fault: submit it again, or raise --retries.';
    case 'error':
      return `"reprise logs --system ${uuid}" also prints the executor's notes.`;
    case 'output-rejected':
      return `"reprise get ${uuid} DIR" downloads what it wrote.`;
    case 'exit-code':
      if (code === 126 || code === 127)
        return 'Check that the image or an input has the command, and the interpreter that a script names.';
      return `"reprise logs ${uuid}" prints the whole log, and "reprise get ${uuid} DIR" downloads what it wrote.`;
  }
}

/** A line as a terminal would leave it: a progress bar redraws its line, and colours are not text. */
const asShown = (line: string): string =>
  stripVTControlCharacters(line.replace(/\r$/, '').split('\r').at(-1) ?? '').replaceAll('\t', '    ');

/** What went wrong, the end of standard error, and what to try. */
export function linesOfFailure(failure: Failure, uuid: string): string[] {
  const stderr = failure.stderr.map((line) => `  ${truncate(asShown(line), MAX_LINE_LENGTH)}`);
  return [
    failure.summary,
    ...(stderr.length > 0 ? ['Its standard error ends with:', ...stderr] : []),
    adviceFor(failure, uuid),
  ];
}
