import type { VNode } from 'preact';
import { post, route } from '../api/http';
import type { ApplicationRecord, ComponentRecord, InstanceRecord } from '../api/records';
import { useAction } from '../resources/use-action';
import { linkTo } from '../routing/location';
import { Ago } from '../time/clock';
import { Button } from '../ui/controls';
import { Card } from '../ui/layout';
import { ExternalLink } from './external-link';
import { Readiness, desiredInstances, StateBadge } from './status';

function Instance({ instance }: { instance: InstanceRecord }): VNode {
  const { name, request_uuid: request, last_end: lastEnd, endpoints, started_at: started } = instance;
  return (
    <tr>
      <td class="lead">
        {request ? <a href={linkTo(['requests', request])}>{name}</a> : name}
        {lastEnd && instance.state !== 'ready' && <span class="clipped muted">{lastEnd}</span>}
      </td>
      <td>
        <span class="badges">
          {endpoints.map((endpoint) => (
            <ExternalLink key={endpoint.url} {...endpoint} />
          ))}
        </span>
      </td>
      <td>
        <StateBadge state={instance.state ?? 'ended'} />
      </td>
      <td class="wide-only numeric">{instance.restarts}</td>
      <td class="wide-only numeric muted">{started && <Ago time={started} />}</td>
    </tr>
  );
}

export function Component({
  application,
  component,
}: {
  application: ApplicationRecord;
  component: ComponentRecord;
}): VNode {
  const { run, controls } = useAction();
  const { name } = component;
  const size = desiredInstances(component);
  const instances = application.instances.filter((instance) => instance.component === name);
  const flex = (count: number): void =>
    run(
      () =>
        post(route`/v1/applications/${application.uuid}/flex`, {
          changes: [{ component: name, count, relative: true }],
        }),
      `${name} ${count > 0 ? 'gains' : 'loses'} an instance.`,
    );
  const actions = (
    <div class="row">
      <span class="wide-only mono muted">{component.image}</span>
      <Readiness components={[component]} instances={instances} />
      <div class="stepper" role="group" aria-label={`Instances of ${name}`}>
        <Button
          icon="minus"
          label={`One fewer of ${name}`}
          onClick={() => flex(-1)}
          {...controls}
          busy={controls.busy || size === 0}
        />
        <strong>{size}</strong>
        <Button icon="plus" label={`One more of ${name}`} onClick={() => flex(1)} {...controls} />
      </div>
    </div>
  );
  return (
    <Card title={name} actions={actions} flush>
      {instances.length === 0 ? (
        <p class="item muted">No instance has been launched.</p>
      ) : (
        <table>
          <thead>
            <tr>
              <th>Instance</th>
              <th>Links</th>
              <th>State</th>
              <th class="wide-only numeric">Restarts</th>
              <th class="wide-only numeric">Started</th>
            </tr>
          </thead>
          <tbody>
            {instances.map((instance) => (
              <Instance key={instance.name} instance={instance} />
            ))}
          </tbody>
        </table>
      )}
    </Card>
  );
}
