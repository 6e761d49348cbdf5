import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { BlockStore } from '@reprise/blocks';
import { sameJson, type FileChanges } from '@reprise/domain';
import { sizeOfFile, sortPaths, type FileTree, type Segment } from '@reprise/manifests';

export interface Budget {
  paths: number;
  /** How many bytes may be read. Comparing lowers this number, so one budget can cover several comparisons. */
  bytes: number;
}

@Injectable()
export class FileComparer {
  constructor(private readonly blocks: BlockStore) {}

  /** Small files share blocks, so a change to one file gives others new locators too. Only the bytes show which changed. */
  async compare(from: FileTree, to: FileTree, budget: Budget): Promise<FileChanges> {
    const changes: FileChanges = { added: [], removed: [], changed: [], unchecked: [], more: 0 };
    let listed = 0;
    const note = (list: string[], path: string): void => {
      if (listed++ < budget.paths) list.push(path);
      else changes.more++;
    };
    for (const path of sortPaths(new Set([...from.files.keys(), ...to.files.keys()]))) {
      const [before, after] = [from.files.get(path), to.files.get(path)];
      if (!before || !after) note(before ? changes.removed : changes.added, path);
      else if (sizeOfFile(before) !== sizeOfFile(after)) note(changes.changed, path);
      else if (sameJson(before, after)) continue;
      else if (2 * sizeOfFile(before) > budget.bytes) note(changes.unchecked, path);
      else {
        budget.bytes -= 2 * sizeOfFile(before);
        const [first, second] = await Promise.all([this.digestOf(before), this.digestOf(after)]);
        if (first !== second) note(changes.changed, path);
      }
    }
    for (const folder of from.folders) if (!to.folders.has(folder)) note(changes.removed, `${folder}/`);
    for (const folder of to.folders) if (!from.folders.has(folder)) note(changes.added, `${folder}/`);
    return changes;
  }

  private async digestOf(segments: Segment[]): Promise<string> {
    const hash = createHash('sha256');
    for (const segment of segments)
      for await (const chunk of this.blocks.read(segment.locator, segment)) hash.update(chunk);
    return hash.digest('hex');
  }
}
