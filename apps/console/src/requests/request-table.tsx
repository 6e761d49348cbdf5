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
      <td class="wide-only">{request.username}</td>
      <td class="wide-only numeric">{request.priority}</td>
      <td class="wide-only numeric">
        {container?.started_at && <Elapsed from={container.started_at} to={container.finished_at} />}
      </td>
      <td class="wide-only numeric muted">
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
        <th class="wide-only">User</th>
        <th class="wide-only numeric">Priority</th>
        <th class="wide-only numeric">Run time</th>
        <th class="wide-only numeric">Created</th>
      </tr>
    </thead>
    <tbody>
      {items.map((request) => (
        <Row key={request.uuid} request={request} />
      ))}
    </tbody>
  </table>
);
