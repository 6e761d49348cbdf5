import readline from 'node:readline';
import { Writable } from 'node:stream';
import { INTERRUPTED } from './interruption';

const MAX_BYTES = 64 * 2 ** 10;

/** A line typed at a prompt that does not show it; or, if standard input is not a terminal, all of that input. */
export async function readSecret(prompt: string): Promise<string> {
  return (await readPassword(prompt)).trim();
}

/** The same, but only the end of the last line is left out: a password may start or end with a space. */
export async function readPassword(prompt: string): Promise<string> {
  return (await (process.stdin.isTTY ? askHidden(prompt) : readStandardInput())).replace(/\r?\n$/, '');
}

function askHidden(prompt: string): Promise<string> {
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  // This turns the terminal's echo off, so it comes before the prompt.
  const editor = readline.createInterface({ input: process.stdin, output: nowhere, terminal: true });
  process.stderr.write(prompt);
  return new Promise((resolve) => {
    editor.once('line', (line) => {
      resolve(line);
      editor.close();
    });
    editor.once('SIGINT', () => {
      editor.close();
      process.exit(INTERRUPTED);
    });
    editor.once('close', () => {
      process.stderr.write('\n');
      resolve('');
    });
  });
}

async function readStandardInput(): Promise<string> {
  let text = '';
  for await (const chunk of process.stdin.setEncoding('utf8') as AsyncIterable<string>) {
    text += chunk;
    if (text.length > MAX_BYTES) throw new Error('Standard input is too long to be a token or a password.');
  }
  return text;
}
