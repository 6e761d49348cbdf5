import type { Document } from 'mongodb';
import type { Kind } from '@reprise/domain';
import type { ListGeneration } from '../lists/list-generation';

/** The objects whose list rows meet a condition. Give the condition's columns an index. */
export async function* uuidsWhere(
  generation: ListGeneration,
  kind: Kind,
  condition: Document,
  sort?: Record<string, 1 | -1>,
): AsyncIterable<string> {
  const cursor = generation.rows(kind).find(condition, { projection: { _id: 1 }, sort, batchSize: 16 });
  for await (const row of cursor) yield row._id;
}
