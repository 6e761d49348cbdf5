import { componentField, member, own, type ApplicationSpec, type Resources } from '@reprise/domain';
import type { PlacementConstraint } from '../definitions/service';
import type { FullComponent, FullService } from '../definitions/resolve';
import type { TranslationContext } from './context';

const GPU = 'yarn.io/gpu';

export function resourcesOf(
  { resource = {} }: FullComponent,
  context: TranslationContext,
  field: string,
): Resources {
  const { profiles } = context.site;
  const named = own(profiles, resource.profile || 'default');
  if (!named)
    context.cannotProvide(
      `${field}.resource.profile`,
      `this site's profiles are ${Object.keys(profiles).join(', ')}`,
    );
  for (const [name, { value }] of Object.entries(resource.additional ?? {})) {
    if (name !== GPU && value > 0)
      context.cannotProvide(
        member(`${field}.resource.additional`, name),
        `no executor has this resource; they offer only ${GPU}`,
      );
  }
  const profile = named ?? profiles.default;
  return {
    vcpus: resource.cpus ?? profile.cpus,
    ram: Number(resource.memory ?? profile.memory) * 2 ** 20,
    gpus: resource.additional?.[GPU]?.value ?? profile.gpus ?? 0,
  };
}

/** Whether a constraint needs instances on different hosts. The scheduler cannot promise that. */
function needsSeveralHosts(
  constraint: PlacementConstraint,
  component: FullComponent,
  service: FullService,
): boolean {
  const tags = constraint.target_tags?.length ? constraint.target_tags : [component.name];
  const together = service.components
    .filter(({ name }) => tags.includes(name))
    .reduce((sum, { number_of_containers: count }) => sum + count, 0);
  if (constraint.type === 'ANTI_AFFINITY') return together > (tags.includes(component.name) ? 1 : 0);
  return (
    constraint.type === 'AFFINITY_WITH_CARDINALITY' && together > (constraint.max_cardinality ?? Infinity)
  );
}

/**
 * A host must serve the queue and every label as partitions, and at least one of the node partitions. Any
 * affinity keeps the whole service on one host.
 */
export function partitionsOf(
  service: FullService,
  context: TranslationContext,
): Pick<ApplicationSpec, 'partitions' | 'requiredPartitions' | 'oneHost'> {
  const queue = service.queue?.replace(/^root\./, '');
  const required = [
    queue === 'default' ? '' : queue,
    ...service.components.map((each) => each.placement_policy?.label),
  ];
  let choices: string[] | undefined;
  let oneHost = false;

  for (const component of service.components) {
    for (const [index, constraint] of (component.placement_policy?.constraints ?? []).entries()) {
      const field = `${componentField(component.name)}.placement_policy.constraints[${index}]`;
      oneHost ||= constraint.type !== 'ANTI_AFFINITY';
      if (needsSeveralHosts(constraint, component, service))
        context.cannotProvide(
          field,
          `${constraint.type} cannot be met: a service's instances may be placed on one host`,
        );
      else if (constraint.type !== 'AFFINITY')
        context.warn(field, 'is met now, but will not limit a later flex');
      if (Object.keys(constraint.node_attributes ?? {}).length > 0)
        context.cannotProvide(
          `${field}.node_attributes`,
          'executors have no attributes; use node_partitions',
        );

      const allowed = constraint.node_partitions ?? [];
      // The empty name is YARN's default partition, which every executor serves.
      if (allowed.length === 0 || allowed.includes('')) continue;
      choices = allowed.filter((name) => choices?.includes(name) ?? true);
      if (choices.length === 0)
        context.cannotProvide(
          `${field}.node_partitions`,
          'has nothing in common with the other constraints, which hold for the whole service',
        );
    }
  }
  return {
    partitions: choices ?? [],
    requiredPartitions: [...new Set(required.flatMap((name) => name || []))],
    ...(oneHost && { oneHost }),
  };
}
