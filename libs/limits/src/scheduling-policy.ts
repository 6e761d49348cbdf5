import { DEFAULT_POLICY, SCHEDULING_ORDERS, type Policy } from '@reprise/domain';
import type { Settings } from '@reprise/platform';

/** The scheduling policy that the operator has set. */
export const policyFrom = (settings: Settings): Policy => ({
  order: settings.choice('REPRISE_SCHEDULING_ORDER', ...SCHEDULING_ORDERS),
  halfLifeSeconds: settings.number('REPRISE_SHARE_HALF_LIFE_SECONDS', DEFAULT_POLICY.halfLifeSeconds, 1),
  preemption: settings.choice('REPRISE_PREEMPTION', 'off', 'on') === 'on',
});
