import { setImmediate } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { Contents } from '@reprise/access';
import {
  hasResult,
  jobStatusOf,
  outputCheckOf,
  parseReference,
  pathOf,
  placeInputs,
  REFERENCE_FORMS,
  withValuesAt,
  type Fault,
  type InputPlacement,
  type Location,
  type NamedFile,
  type PlacedInput,
} from '@reprise/batchx';
import type { Command } from '@reprise/contracts';
import { Decider, readable } from '@reprise/decisions';
import {
  collectInput,
  isRefusal,
  kindOf,
  Refusal,
  type Caller,
  type Content,
  type JsonObject,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { baseNameOf, FileTree } from '@reprise/manifests';
import { Repacker } from './repacker';

/** What a whole collection is called in the container. Its own name can change, and its hash is no name. */
const WHOLE_COLLECTION = 'files';
/** A short message can name a large folder many times over. */
const MAX_ENTRIES = 250_000;

/** A file or a folder that an input message names, and that its sender may read. */
export interface FoundInput {
  location: Location;
  /** A tree with only this file or folder in it, under `name`. */
  tree: FileTree;
  name: string;
  bytes: number;
}

/** Finds the files of a job's input, and gives them their places in the container. */
@Injectable()
export class JobInputs {
  constructor(
    private readonly journal: Journal,
    private readonly contents: Contents,
    private readonly decider: Decider,
    private readonly repacker: Repacker,
  ) {}

  async find(caller: Caller, files: NamedFile[]): Promise<{ found: FoundInput[]; faults: Fault[] }> {
    const [found, faults]: [FoundInput[], Fault[]] = [[], []];
    const trees = new Map<string, Promise<FileTree>>();
    let entries = 0;
    for (const { location, value } of files) {
      try {
        const { holder, path } = parseReference(value) ?? notAReference(value);
        if (!trees.has(holder)) trees.set(holder, this.treeOf(caller, holder));
        const whole = await (trees.get(holder) as Promise<FileTree>);
        const kind = whole.kindOf(path);
        if (!kind) throw new Refusal('invalid', `${JSON.stringify(path)} is not in ${holder}`);
        // Extracting a folder visits the whole collection, so let other calls run first.
        if (kind === 'folder') await setImmediate();
        const name = baseNameOf(path) || WHOLE_COLLECTION;
        const tree = new FileTree().graft(whole, path, name);
        found.push({ location, tree, name, bytes: tree.bytes });
        if ((entries += tree.files.size + tree.folders.size) > MAX_ENTRIES)
          throw new Refusal('too-large', `names more than ${MAX_ENTRIES} files and folders in all`, 'input');
      } catch (error) {
        if (!isRefusal(error, 'invalid') && !isRefusal(error, 'not-found')) throw error;
        faults.push({ path: pathOf(location), message: error.message });
      }
    }
    return { found, faults };
  }

  /** The result depends on the inputs' names and bytes alone, and not on where they came from. */
  async place(command: Command, message: JsonObject, inputs: FoundInput[]): Promise<PlacedInput> {
    const places = placeInputs(inputs);
    const trees = new Map(places.map(({ folder }) => [folder, new FileTree()]));
    const changes = inputs.map(({ location, tree, name }, index) => {
      const place = places[index] as InputPlacement;
      trees.get(place.folder)?.graft(tree, name, place.path);
      return { location, value: `${place.folder}/${place.path}` };
    });

    const folders: Record<string, string> = {};
    const contents = new Map<string, Content>();
    for (const [folder, tree] of trees) {
      const content = await this.repacker.store(tree);
      folders[folder] = content.hash;
      if (!(await this.contents.mayRead(command.caller, content.hash))) contents.set(content.hash, content);
    }
    if (contents.size > 0) await this.collect(command, [...contents.values()]);
    return { message: withValuesAt(message, changes), folders };
  }

  /** Gives the caller a collection of each of these contents. */
  private async collect(command: Command, contents: Content[]): Promise<void> {
    const { user } = command.caller;
    await this.decider.handle(command, async (transaction) => {
      for (const content of contents) {
        const uuid = this.decider.uuidFrom('collection', `${command.id}/${content.hash}`);
        const present = await transaction.load('collection', uuid);
        transaction.record('collection', uuid, collectInput(present, user, content));
      }
      return user;
    });
  }

  private async treeOf(caller: Caller, holder: string): Promise<FileTree> {
    const collection = kindOf(holder) === 'request' ? await this.outputOf(caller, holder) : holder;
    return this.contents.tree(await this.contents.resolve(caller, collection));
  }

  private async outputOf(caller: Caller, uuid: string): Promise<string> {
    const request = await readable(this.journal, caller, 'request', uuid);
    const container = request.container ? await this.journal.load('container', request.container) : undefined;
    const check = outputCheckOf(request);
    const status = check && jobStatusOf(check, request, container).status;
    const usable = status ? hasResult(status) : request.result?.outcome === 'succeeded';
    if (usable && container?.output) return container.output.hash;
    throw new Refusal(
      'invalid',
      `${uuid} has no output: ${status ? `it is ${status}` : 'it has not succeeded'}`,
    );
  }
}

function notAReference(value: string): never {
  const cause = /^[a-z][a-z0-9+.-]*:\/\//i.test(value)
    ? 'is a URL, which Reprise does not fetch'
    : 'is not stored in Reprise';
  throw new Refusal('invalid', `${JSON.stringify(value)} ${cause}; name a file as ${REFERENCE_FORMS}`);
}
