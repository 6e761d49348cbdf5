import './requests.css';
import type { VNode } from 'preact';
import type { RequestSummary } from '@reprise/replies';
import { linkTo } from '../routing/location';
import { Ago, Elapsed } from '../time/clock';
import { EmptyState } from '../ui/layout';
import { RequestBadges } from './status';

export const NoRequests = (): VNode => (
  <EmptyState icon="requests" title="No requests yet">
    Try <code>reprise run --image debian:12 -- echo hello</code>, and watch it here.
  </EmptyState>
);

function Row({ request }: { request: RequestSummary }): VNode {
  const { uuid, name, command, container } = request;
  return (
    <tr>
      <td class="lead">
        <a class="clipped" href={linkTo(['requests', uuid])}>
          {name?.trim() || command.trim() || uuid}
        </a>
        <span class="clipped mono muted">{name?.trim() && command ? command : uuid}</span>
      </td>
      <td>
        <RequestBadges of={request} />
      </td>
      <td class="optional">{request.username}</td>
      <td class="optional figure">{request.priority}</td>
      <td class="optional figure">
        {container?.started_at && <Elapsed from={container.started_at} to={container.finished_at} />}
      </td>
      <td class="optional figure muted">
        <Ago time={request.created_at} />
      </td>
    </tr>
  );
}

export const RequestTable = ({ items }: { items: RequestSummary[] }): VNode => (
  <table>
    <thead>
      <tr>
        <th>Request</th>
        <th>Status</th>
        <th class="optional">User</th>
        <th class="optional figure">Priority</th>
        <th class="optional figure">Run time</th>
        <th class="optional figure">Created</th>
      </tr>
    </thead>
    <tbody>
      {items.map((request) => (
        <Row key={request.uuid} request={request} />
      ))}
    </tbody>
  </table>
);
