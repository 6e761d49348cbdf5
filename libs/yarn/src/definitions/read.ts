// Reads the bodies that the YARN Service API takes.
import { z } from 'zod';
import { invalid } from '@reprise/domain';
import { expected, filledText, integer, listOf, optional, parse } from '@reprise/schema';
import { choice, lenientObject, warnOfDroppedKeys, type Warn } from './lenient';
import { COMPONENT_FIELDS, MAX_INT32, SERVICE_FIELDS, yarnfile, type Service } from './service';

/** A client may send back a status that it has read, so the fields that only a status has get no warning. */
const COMPONENT_STATUS_FIELD = /^(state|containers|readiness_check\.artifact)$/;
const SERVICE_STATUS_FIELD =
  /^(id|uuid|uri|launch_time|number_of_running_containers|diagnostics|warnings|components\[\d+\]\.(state|containers|readiness_check\.artifact))$/;

function read<T>(schema: z.ZodType<T>, document: unknown, statusField: RegExp, warn: Warn): T {
  const parsed = parse(schema, document);
  warnOfDroppedKeys(document, parsed, '', (field, message) => {
    if (!statusField.test(field)) warn(field, message);
  });
  return parsed;
}

export const readService = (document: unknown, warn: Warn): Service =>
  read(yarnfile, document, SERVICE_STATUS_FIELD, warn);

const componentUpdate = lenientObject({
  ...COMPONENT_FIELDS,
  number_of_containers: integer(-MAX_INT32, MAX_INT32)
    .optional()
    .describe('With the state FLEX, a negative count means so many fewer.'),
});

/** The body of a PUT of a service. */
export const serviceUpdate = lenientObject(
  optional({ ...SERVICE_FIELDS, components: listOf(componentUpdate) }),
).meta({ id: 'YarnServiceUpdate' });

export type ServiceUpdate = z.output<typeof serviceUpdate>;

export const readServiceUpdate = (document: unknown, warn: Warn): ServiceUpdate =>
  read(serviceUpdate, document, SERVICE_STATUS_FIELD, warn);

/** The body of a PUT of a component. */
export const componentFlex = lenientObject({
  ...optional(COMPONENT_FIELDS),
  number_of_containers: COMPONENT_FIELDS.number_of_containers.unwrap(),
});

/** Returns how many containers `component` is to have. */
export function readFlex(document: unknown, component: string, warn: Warn): number {
  const { name = component, number_of_containers } = read(
    componentFlex,
    document,
    COMPONENT_STATUS_FIELD,
    warn,
  );
  if (name !== component)
    throw invalid('name', expected(`${JSON.stringify(component)}, as in the path`, name));
  return number_of_containers;
}

/** A list of components or containers to upgrade, read as their names. Each has its name under `key`. */
function upgradeTargets(key: string): z.ZodType<string[]> {
  const target = z.object({ state: choice('UPGRADING'), [key]: filledText });
  return listOf(target.transform((item) => item[key] as string)).refine(
    (names) => names.length > 0,
    'must name at least one thing to upgrade',
  );
}

export const UPGRADE_TARGETS = {
  components: upgradeTargets('name'),
  instances: upgradeTargets('component_instance_name'),
};
