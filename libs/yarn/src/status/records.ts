// The replies of the YARN Service API.
import { z } from 'zod';
import {
  artifact,
  COMPONENT_FIELDS,
  configuration,
  resource,
  SERVICE_FIELDS,
  serviceState,
} from '../definitions/service';

const launchTime = z.number().describe('Milliseconds since 1970.');

const containerRecord = z
  .object({
    id: z.string().nullable().describe('The UUID of the container request.'),
    launch_time: launchTime,
    ip: z.string().nullable().optional(),
    hostname: z.string().optional(),
    bare_host: z.string().optional(),
    state: z.enum(['INIT', 'STARTED', 'READY', 'NEEDS_UPGRADE']),
    component_instance_name: z.string(),
    version: z.string().nullable(),
    resource: resource.optional(),
    artifact: artifact.optional(),
    privileged_container: z.boolean(),
    endpoints: z.record(z.string(), z.string()).describe('The URL of each published port, by name.'),
  })
  .meta({ id: 'YarnContainer' });

export type ContainerRecord = z.output<typeof containerRecord>;

export const componentContainers = z.object({
  component_name: z.string(),
  containers: z.array(containerRecord),
});

export type ComponentContainers = z.output<typeof componentContainers>;

const componentRecord = z
  .object({
    ...COMPONENT_FIELDS,
    number_of_containers: z.int(),
    configuration,
    quicklinks: z.array(z.string()),
    run_privileged_container: z.boolean(),
    state: z.enum(['STABLE', 'FLEXING']),
    containers: z.array(containerRecord),
  })
  .meta({ id: 'YarnComponentStatus' });

export type ComponentRecord = z.output<typeof componentRecord>;

export const serviceSummaryRecord = z
  .object({
    name: z.string(),
    id: z.string().describe("The application's UUID."),
    version: z.string().nullable(),
    state: serviceState,
    diagnostics: z.string().optional(),
    launch_time: launchTime,
    lifetime: z.number().describe('The seconds that are left, or -1 for no limit.'),
    number_of_running_containers: z.int(),
  })
  .meta({ id: 'YarnServiceSummary' });

export type ServiceSummary = z.output<typeof serviceSummaryRecord>;

export const serviceRecord = z
  .object({
    ...SERVICE_FIELDS,
    ...serviceSummaryRecord.shape,
    configuration,
    components: z.array(componentRecord),
    quicklinks: z.record(z.string(), z.string()),
  })
  .meta({ id: 'YarnService' });

export type ServiceRecord = z.output<typeof serviceRecord>;

/** The reply to a change. */
export const changeReceipt = z.object({ state: serviceState, diagnostics: z.string() });

export type ChangeReceipt = z.output<typeof changeReceipt>;
