import type { FileTree } from '@reprise/manifests';
import { counted, formatBytes } from '../terminal/format';

export const describeTree = (tree: FileTree): string =>
  `${counted(tree.files.size, 'file')} (${formatBytes(tree.bytes)})`;
