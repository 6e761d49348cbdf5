import type { VNode } from 'preact';
import type { ApplicationRecord } from '../api/records';
import { Loaded } from '../resources/loaded';
import { pageOf } from '../resources/objects';
import { useResource } from '../resources/use-resource';
import { linkTo, currentLocation } from '../routing/location';
import { Pager } from '../routing/pager';
import { Ago } from '../time/clock';
import { Card, EmptyState, Heading } from '../ui/layout';
import { useStore } from '../ui/store';
import { FORMATS, Readiness, StateBadge } from './status';

const Table = ({ items }: { items: ApplicationRecord[] }): VNode => (
  <table>
    <thead>
      <tr>
        <th>Application</th>
        <th>State</th>
        <th class="wide-only">Instances</th>
        <th class="wide-only numeric">Created</th>
      </tr>
    </thead>
    <tbody>
      {items.map((application) => (
        <tr key={application.uuid}>
          <td class="lead">
            <a class="clipped" href={linkTo(['applications', application.uuid])}>
              {application.name}
            </a>
            <span class="clipped muted">
              {FORMATS[application.format]}: {application.components.map(({ name }) => name).join(', ')}
            </span>
          </td>
          <td>
            <StateBadge state={application.state} />
          </td>
          <td class="wide-only">
            <Readiness {...application} />
          </td>
          <td class="wide-only numeric muted">
            <Ago time={application.created_at} />
          </td>
        </tr>
      ))}
    </tbody>
  </table>
);

export function ApplicationList(): VNode {
  const { before } = useStore(currentLocation).query;
  const page = useResource(before ?? '', pageOf<ApplicationRecord>('application', before));
  return (
    <>
      <Heading title="Applications" about="Components that Reprise keeps running." />
      <Card flush>
        <Loaded from={page}>
          {({ items, next }) => (
            <>
              {items.length > 0 ? (
                <Table items={items} />
              ) : (
                <EmptyState icon="applications" title="No applications yet">
                  Launch a Yarnfile or a ZApp with <code>reprise app launch FILE</code>.
                </EmptyState>
              )}
              <Pager before={before} next={next} />
            </>
          )}
        </Loaded>
      </Card>
    </>
  );
}
