import { expect, it } from 'vitest';
import { linesOfFailure } from './failure';

it('shows standard error as a terminal would have left it, between the cause and the advice', () => {
  const stderr = ['10%\r50%\r', '\x1b[31mError\x1b[0m', '\tat main'];

  expect(linesOfFailure({ cause: 'memory', summary: 'It failed.', exit_code: 137, stderr }, 'UUID')).toEqual([
    'It failed.',
    'Its standard error ends with:',
    '  50%',
    '  Error',
    '      at main',
    expect.stringContaining('--memory'),
  ]);
});
