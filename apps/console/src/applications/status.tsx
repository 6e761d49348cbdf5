import './applications.css';
import type { VNode } from 'preact';
import type { ComponentRecord, InstanceRecord } from '../api/records';
import { capitalised } from '../ui/format';
import { Badge, type Tone } from '../ui/layout';

export const FORMATS = { yarn: 'YARN service', zapp: 'ZApp' };

/** The badge tone for each state of an application or instance. Any other state is neutral. */
const TONES: Record<string, Tone> = {
  accepted: 'waiting',
  pending: 'waiting',
  starting: 'active',
  running: 'active',
  flexing: 'active',
  upgrading: 'active',
  stopping: 'waiting',
  destroying: 'waiting',
  ready: 'good',
  succeeded: 'good',
  failed: 'bad',
};

export const StateBadge = ({ state }: { state: string }): VNode => (
  <Badge tone={TONES[state] ?? 'neutral'}>{capitalised(state)}</Badge>
);

export const desiredInstances = ({ essential, elastic }: ComponentRecord): number => essential + elastic;

export function Readiness({
  components,
  instances,
}: {
  components: ComponentRecord[];
  instances: InstanceRecord[];
}): VNode {
  const wanted = components.reduce((sum, component) => sum + desiredInstances(component), 0);
  const ready = instances.filter(({ state }) => state === 'ready').length;
  return (
    <span class="readiness">
      <span class="meter" aria-hidden="true">
        <span style={{ width: `${Math.min(ready / (wanted || 1), 1) * 100}%` }} />
      </span>
      {ready} of {wanted} ready
    </span>
  );
}
