import type { RecordOf } from '@reprise/arvados';

/** The attributes that every record has. */
export type CommonRecord = Pick<
  RecordOf<'user'>,
  'kind' | 'uuid' | 'owner_uuid' | 'created_at' | 'modified_at'
>;

export type RequestRecord = RecordOf<'request'>;

export type ContainerRecord = RecordOf<'container'>;

export type CollectionRecord = RecordOf<'collection'> & { manifest_text: string };

export interface List<T> {
  items: T[];
  items_available?: number;
}

/** One line of `GET /v1/requests/UUID/watch`. */
export interface RequestProgress {
  request: RequestRecord;
  container: ContainerRecord | null;
  /** The request was cancelled, and is not Final yet. */
  withdrawn?: true;
  /** Why no executor could run the container even if it were idle. */
  unplaceable?: string;
  /** The limit of its user that keeps the container queued, or that the user is disabled. */
  held_back?: string;
}
