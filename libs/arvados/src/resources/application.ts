import { z } from 'zod';
import {
  applicationDiagnostics,
  applicationStatus,
  BUSY_APPLICATION_STATES,
  endpointsOf,
  hostnameOf,
  RESTING_APPLICATION_STATES,
  type Application,
  type Instance,
} from '@reprise/domain';
import { commonFields } from '../fields/common';
import { FieldsOf } from '../fields/field';
import { resource } from '../fields/resource';
import { recordTime } from '../fields/values';

const optionalText = z.string().nullable();

const component = z.object({
  name: z.string(),
  image: optionalText,
  essential: z.int().describe('How many instances it must have.'),
  elastic: z.int().describe('How many more it has where there is spare room.'),
});

const instance = z.object({
  name: z.string(),
  component: z.string(),
  state: optionalText.describe('`pending`, `running`, `ready` or `stopping`, or how it ended.'),
  elastic: z.boolean(),
  revision: z.int().describe('The revision of the application that it runs.'),
  restarts: z.int(),
  request_uuid: z.string(),
  container_uuid: optionalText,
  hostname: optionalText,
  ip: optionalText,
  started_at: recordTime.nullable(),
  last_end: optionalText.describe('Why its last run ended.'),
  endpoints: z.array(
    z.object({ name: z.string(), port: z.int(), protocol: z.string(), address: z.string(), url: z.string() }),
  ),
});

const instanceRecord = (application: Application, state: Instance): z.output<typeof instance> => ({
  name: state.name,
  component: state.component,
  state: state.state === 'ended' ? (state.lastEnd?.outcome ?? null) : state.state,
  elastic: state.elastic,
  revision: state.revision,
  restarts: state.restarts,
  request_uuid: state.request,
  container_uuid: state.container,
  hostname: hostnameOf(application, state.component, state.index) ?? null,
  ip: state.presence?.ip ?? null,
  started_at: state.startedAt,
  last_end: state.lastEnd?.reason ?? null,
  endpoints: endpointsOf(application, state),
});

const field = new FieldsOf<Application>();

export const APPLICATION = resource({
  name: 'ApplicationRecord',
  fields: {
    ...commonFields<Application>('application', ({ user }) => user),
    name: field.readOnly(z.string(), 'The name in its document.', ({ spec }) => spec.name),
    number: field.readOnly(z.int(), "Its id in Zoe's API.", ({ number }) => number),
    format: field.readOnly(
      z.enum(['yarn', 'zapp']),
      "Its document's format.",
      ({ spec }) => spec.source.format,
    ),
    version: field.readOnly(optionalText, 'The version in its document.', ({ spec }) => spec.version),
    revision: field.readOnly(z.int(), 'Counts the documents that it has had.', ({ revision }) => revision),
    description: field.readOnly(
      optionalText,
      'The description in its document.',
      ({ spec }) => spec.description,
    ),
    state: field.readOnly(
      z.enum([...BUSY_APPLICATION_STATES, ...RESTING_APPLICATION_STATES, 'destroyed']),
      'Where it is in its life.',
      applicationStatus,
    ),
    diagnostics: field.readOnly(optionalText, 'Why it ended, or what is failing.', applicationDiagnostics),
    started_at: field.readOnly(
      recordTime.nullable(),
      'When its first instance started.',
      ({ startedAt }) => startedAt,
    ),
    ended_at: field.readOnly(recordTime.nullable(), 'When it ended.', ({ endedAt }) => endedAt),
    expires_at: field.readOnly(
      recordTime.nullable(),
      'When its lifetime is over.',
      ({ expiresAt }) => expiresAt,
    ),
    components: field.readOnly(z.array(component), 'Its parts.', ({ spec }) =>
      spec.components.map(({ name, image, essential, elastic }) => ({ name, image, essential, elastic })),
    ),
    instances: field.readOnly(z.array(instance), 'The instances of all its components.', (application) =>
      application.instances.map((each) => instanceRecord(application, each)),
    ),
  },
  columns: ['name', 'number', 'format', 'state', 'started_at', 'ended_at', 'expires_at'],
});
