import fs from 'node:fs/promises';
import path from 'node:path';
import { ifMissing, randomText, writeAtomically } from '@reprise/platform';

const FORMAT = 1;

interface Contents {
  format: number;
  secrets: { key: string; rootToken: string; mongodb: string; nats: string };
  ports: Record<string, number>;
  /** Where the log is. Null until the first start, and left out by release 0.1.0, which did not record it. */
  database?: { id: string; own: boolean } | null;
}

/** `stack.json`: the secrets and ports that a stack generated at its first start, and needs at every later start. */
export class StackFile {
  private constructor(
    private readonly file: string,
    private readonly contents: Contents,
  ) {}

  static async open(dataDir: string): Promise<StackFile> {
    const file = path.join(dataDir, 'stack.json');
    const text = await fs.readFile(file, 'utf8').catch(ifMissing);
    if (text !== undefined) return new StackFile(file, parse(text, file));
    const secrets = {
      key: randomText(50),
      rootToken: randomText(50),
      mongodb: randomText(32),
      nats: randomText(32),
    };
    const created = new StackFile(file, { format: FORMAT, secrets, ports: {}, database: null });
    await created.save();
    return created;
  }

  get secrets(): Contents['secrets'] {
    return this.contents.secrets;
  }

  get database(): Contents['database'] {
    return this.contents.database;
  }

  rememberDatabase(id: string, own: boolean): Promise<void> {
    this.contents.database = { id, own };
    return this.save();
  }

  /** A server keeps its port from one start to the next where it can, so that clients find it again. */
  async rememberPort(server: string, choose: (last: number | undefined) => Promise<number>): Promise<number> {
    const port = (this.contents.ports[server] = await choose(this.contents.ports[server]));
    await this.save();
    return port;
  }

  private save(): Promise<void> {
    return writeAtomically(this.file, `${JSON.stringify(this.contents, null, 2)}\n`);
  }
}

function parse(text: string, file: string): Contents {
  let contents: Contents;
  try {
    contents = JSON.parse(text) as Contents;
  } catch {
    throw new Error(`${file} is damaged: it is not JSON. Restore it from a backup; it has the stack's keys.`);
  }
  if (contents.format !== FORMAT)
    throw new Error(
      `${file} has format ${contents.format}, and this release of Reprise reads format ${FORMAT}.`,
    );
  return contents;
}
