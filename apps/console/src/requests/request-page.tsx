import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ContainerRecord } from '../api/records';
import { FileBrowser } from '../files/file-browser';
import { ObjectLink } from '../history/object-link';
import { Loaded } from '../resources/loaded';
import { useResource } from '../resources/use-resource';
import { linkTo } from '../routing/location';
import { bytes, commandLine, counted, dateAndTime } from '../ui/format';
import { Alert, Badge, Card, EmptyState, DescriptionList, Heading, CodeBlock } from '../ui/layout';
import { Actions } from './actions';
import { Attempts, JobResult, SharingRequests } from './container-cards';
import { Logs } from './logs';
import { snapshotLoader, type RequestSnapshot } from './request-snapshot';
import { RequestBadges } from './status';
import { Timeline } from './timeline';
import { Why } from './why';

const Breadcrumb = (): VNode => <a href={linkTo(['requests'])}>Requests</a>;

function resourcesOf({ runtime_constraints: { vcpus, ram, gpus } }: ContainerRecord): string {
  return [counted(vcpus, 'CPU'), bytes(ram), ...(gpus ? [counted(gpus, 'GPU')] : [])].join(', ');
}

function Details({ snapshot: { request, container } }: { snapshot: RequestSnapshot }): VNode {
  const variables = Object.entries(request.environment).map(([name, value]) => `${name}=${value}`);
  const { rerun_of: original } = request.properties;
  return (
    <Card title="Details">
      <div class="stack tight">
        {request.entrypoint && (
          <CodeBlock label="Entry point">{commandLine(request.entrypoint) || 'None'}</CodeBlock>
        )}
        {request.command && <CodeBlock label="Command">{commandLine(request.command)}</CodeBlock>}
        <DescriptionList
          of={[
            ['Description', request.description],
            ['Image', request.container_image],
            ['Resources', container && resourcesOf(container)],
            ['Priority', request.priority],
            ['Created', dateAndTime(request.created_at)],
            ['Rerun of', typeof original === 'string' && <ObjectLink uuid={original} />],
            ['Environment', variables.length > 0 && <span class="mono lines">{variables.join('\n')}</span>],
          ]}
        />
      </div>
    </Card>
  );
}

function ContainerAlerts({ container }: { container: ContainerRecord }): VNode {
  const { error } = container.runtime_status;
  const reason = container.not_reusable_reason;
  return (
    <>
      {typeof error === 'string' && <Alert>{error}</Alert>}
      {reason !== null && <Alert>This result will not be reused. {reason}</Alert>}
    </>
  );
}

const Output = ({ container }: { container: ContainerRecord }): VNode => (
  <Card title="Output" flush>
    {container.output ? (
      <FileBrowser key={container.output} collection={container.output} />
    ) : (
      <EmptyState icon="folder" title={container.finished_at ? 'It left no output' : 'No output yet'}>
        {!container.finished_at && 'Its files appear here when it ends.'}
      </EmptyState>
    )}
  </Card>
);

function RequestView({ snapshot }: { snapshot: RequestSnapshot }): VNode {
  const { request, container, attempts, withdrawn } = snapshot;
  const [picked, pick] = useState<string>();
  const shown = attempts.find(({ uuid }) => uuid === picked) ?? container;
  const isJob = 'BX_MEMORY' in request.environment;
  return (
    <div class="stack">
      <Heading
        title={request.name?.trim() || 'Unnamed request'}
        breadcrumb={<Breadcrumb />}
        about={<span class="mono">{request.uuid}</span>}
        badges={
          <>
            <RequestBadges of={{ ...request, container, withdrawn }} />
            {container?.forgotten && <Badge tone="neutral">Forgotten</Badge>}
          </>
        }
      >
        <Actions snapshot={snapshot} />
      </Heading>
      {shown && <ContainerAlerts container={shown} />}
      <div class="columns">
        <div class="stack">
          <Why snapshot={snapshot} />
          {isJob && request.state === 'Final' && <JobResult request={request.uuid} />}
          {shown && <Logs request={request.uuid} container={shown} />}
          {shown && <Output container={shown} />}
        </div>
        <div class="stack">
          <Details snapshot={snapshot} />
          <Timeline snapshot={snapshot} />
          {shown && <Attempts attempts={attempts} shown={shown} onShow={pick} />}
          {container && <SharingRequests request={request.uuid} container={container.uuid} />}
        </div>
      </div>
    </div>
  );
}

export function RequestPage({ uuid }: { uuid: string }): VNode {
  const snapshot = useResource(uuid, snapshotLoader(uuid));
  return (
    <>
      {!(snapshot.data && 'request' in snapshot.data) && (
        <Heading title="Request" breadcrumb={<Breadcrumb />} about={uuid} />
      )}
      <Loaded from={snapshot}>
        {(data) =>
          'request' in data ? (
            <RequestView snapshot={data} />
          ) : (
            <Card>
              <EmptyState icon="history" title="This request did not exist yet">
                <a href={linkTo(['requests', uuid], { at: data.createdAt })}>
                  Go to the moment when it was made
                </a>
              </EmptyState>
            </Card>
          )
        }
      </Loaded>
    </>
  );
}
