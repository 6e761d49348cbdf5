import type { RecordFormat } from '@reprise/domain';
import { COLUMNS } from './columns';
import { RECORD_KINDS } from './kinds';
import { passes } from './matching';
import { recordOf } from './records';

export const ARVADOS_RECORDS: RecordFormat = { recordOf, columns: COLUMNS, kindNames: RECORD_KINDS, passes };
