import { openBlockStore, type BlockStore } from '@reprise/blocks';
import { EMPTY_HASH, hasEnded, type Container, type Content } from '@reprise/domain';
import { contentOf, FileTree, formatManifest, parseManifest } from '@reprise/manifests';
import { messageOf, type Logger, type Settings } from '@reprise/platform';

const NOTES_FILE = 'crunch-run.txt';

/** Puts the logs of all of a request's attempts in one tree of files. It copies no bytes of any log. */
export class AttemptLogs {
  private blocks?: BlockStore;

  constructor(
    private readonly settings: Settings,
    private readonly log: Logger,
  ) {}

  /**
   * The last attempt's files at the top, and each attempt's in a folder `log for container UUID`.
   * Undefined if no attempt has a log, or if the block store cannot be used. A request does not wait
   * for the store, which this service needs for nothing else and may not have been given.
   */
  async combine(request: string, attempts: Container[]): Promise<Content | undefined> {
    if (attempts.every((attempt) => logHashOf(attempt) === undefined)) return undefined;
    try {
      this.blocks ??= await openBlockStore(this.settings);
      return await store(this.blocks, attempts);
    } catch (error) {
      this.log.warn("A request's log collection gets only its last attempt's log", {
        request,
        cause: messageOf(error),
      });
      return undefined;
    }
  }
}

function logHashOf({ log, reclaimed }: Container): string | undefined {
  return log && log.hash !== EMPTY_HASH && !reclaimed ? log.hash : undefined;
}

/** Reading a log fails in any store but the cluster's, so nothing is ever named that only this service has. */
async function store(blocks: BlockStore, attempts: Container[]): Promise<Content> {
  const tree = new FileTree();
  for (const attempt of attempts) {
    const folder = `log for container ${attempt.uuid}`;
    const hash = logHashOf(attempt);
    if (hash === undefined) {
      const note = `${attempt.modifiedAt} ${whyNoLog(attempt)}\n`;
      const segment = { locator: await blocks.putText(note), offset: 0, length: Buffer.byteLength(note) };
      tree.append(`${folder}/${NOTES_FILE}`, [segment]);
      continue;
    }
    const files = parseManifest(await blocks.readText(hash));
    tree.graft(files, '', folder);
    if (attempt === attempts.at(-1)) tree.graft(files, '', '');
  }
  const manifest = formatManifest(tree);
  await blocks.putText(manifest);
  return contentOf(manifest, tree);
}

function whyNoLog(attempt: Container): string {
  if (!hasEnded(attempt)) return 'The request left this container before it ended.';
  if (attempt.reclaimed) return "Garbage collection had removed this container's log.";
  const { error } = attempt.runtimeStatus;
  return `This container saved no log.${typeof error === 'string' ? ` ${error}` : ''}`;
}
