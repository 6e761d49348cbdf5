import type { z } from 'zod';
import {
  mapValues,
  type Columns,
  type ContainerFilterTest,
  type JsonObject,
  type Kind,
  type RecordFormat,
  type States,
} from '@reprise/domain';
import { RECORD_KINDS } from '../fields/kinds';
import { passes } from '../filters/matching';
import { PROJECT, TOKEN, USER } from './accounts';
import { APPLICATION } from './application';
import { BATCH } from './batch';
import { COLLECTION } from './collection';
import { CONTAINER } from './container';
import { EXECUTOR } from './executor';
import { LINK } from './link';
import { REPOSITORY } from './repository';
import { REQUEST } from './request';
import { TOOL } from './tool';

export const RESOURCE_OF = {
  request: REQUEST,
  container: CONTAINER,
  collection: COLLECTION,
  link: LINK,
  project: PROJECT,
  user: USER,
  token: TOKEN,
  executor: EXECUTOR,
  tool: TOOL,
  application: APPLICATION,
  repository: REPOSITORY,
  batch: BATCH,
} satisfies Record<Kind, unknown>;

export type RecordOf<K extends Kind> = z.output<(typeof RESOURCE_OF)[K]['record']>;

/** A record of which `select` may have left out all but the `kind`. */
export type SelectionOf<K extends Kind> = z.output<(typeof RESOURCE_OF)[K]['selection']>;

/** What a client may send to create or change an object. */
export type InputOf<K extends Kind> = z.input<(typeof RESOURCE_OF)[K]['input']>;

const BY_STATE: { [K in Kind]: { columns: Columns; recordOf(state: States[K]): object } } = RESOURCE_OF;

/** An object as clients see it, and as filters test it. It holds nothing that depends on the clock. */
export const recordOf = <K extends Kind>(kind: K, state: States[K]): RecordOf<K> & JsonObject =>
  BY_STATE[kind].recordOf(state) as RecordOf<K> & JsonObject;

export const COLUMNS = mapValues(BY_STATE, ({ columns }) => columns) as Record<Kind, Columns>;

export const ARVADOS_RECORDS: RecordFormat = { recordOf, columns: COLUMNS, kindNames: RECORD_KINDS, passes };

export const containerPasses: ContainerFilterTest = (container, filters) =>
  passes(recordOf('container', container), filters);
