import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ContainerRecord } from '../api/records';
import { useResource } from '../api/use-resource';
import { FileBrowser } from '../files/file-browser';
import { ObjectLink } from '../history/object-link';
import { bytes, commandLine, counted, dateAndClock } from '../kit/format';
import { Alert, Badge, Card, Empty, Facts, Heading, Loaded, Verbatim } from '../kit/surfaces';
import { linkTo } from '../shell/place';
import { Actions } from './actions';
import { Attempts, JobResult, Sharers } from './container-cards';
import { Logs } from './logs';
import { RequestBadges } from './status';
import { storyOf, type Story } from './story';
import { Timeline } from './timeline';
import { Why } from './why';

const Trail = (): VNode => <a href={linkTo(['requests'])}>Requests</a>;

function resourcesOf({ runtime_constraints: { vcpus, ram, gpus } }: ContainerRecord): string {
  return [counted(vcpus, 'CPU'), bytes(ram), ...(gpus ? [counted(gpus, 'GPU')] : [])].join(', ');
}

function Details({ story: { request, container } }: { story: Story }): VNode {
  const variables = Object.entries(request.environment).map(([name, value]) => `${name}=${value}`);
  const { rerun_of: original } = request.properties;
  return (
    <Card title="Details">
      <div class="stack tight">
        {request.command && <Verbatim label="Command">{commandLine(request.command)}</Verbatim>}
        <Facts
          of={[
            ['Description', request.description],
            ['Image', request.container_image],
            ['Resources', container && resourcesOf(container)],
            ['Priority', request.priority],
            ['Created', dateAndClock(request.created_at)],
            ['Rerun of', typeof original === 'string' && <ObjectLink uuid={original} />],
            ['Environment', variables.length > 0 && <span class="mono lines">{variables.join('\n')}</span>],
          ]}
        />
      </div>
    </Card>
  );
}

function Trouble({ container }: { container: ContainerRecord }): VNode {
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
      <Empty icon="folder" title={container.finished_at ? 'It left no output' : 'No output yet'}>
        {!container.finished_at && 'Its files appear here when it ends.'}
      </Empty>
    )}
  </Card>
);

function Told({ story }: { story: Story }): VNode {
  const { request, container, attempts, withdrawn } = story;
  const [picked, pick] = useState<string>();
  const shown = attempts.find(({ uuid }) => uuid === picked) ?? container;
  const isJob = 'BX_MEMORY' in request.environment;
  return (
    <div class="stack">
      <Heading
        title={request.name?.trim() || 'Unnamed request'}
        trail={<Trail />}
        about={<span class="mono">{request.uuid}</span>}
        badges={
          <>
            <RequestBadges of={{ ...request, container, withdrawn }} />
            {container?.forgotten && <Badge tone="neutral">Forgotten</Badge>}
          </>
        }
      >
        <Actions story={story} />
      </Heading>
      {shown && <Trouble container={shown} />}
      <div class="columns">
        <div class="stack">
          <Why story={story} />
          {isJob && request.state === 'Final' && <JobResult request={request.uuid} />}
          {shown && <Logs request={request.uuid} container={shown} />}
          {shown && <Output container={shown} />}
        </div>
        <div class="stack">
          <Details story={story} />
          <Timeline story={story} />
          {shown && <Attempts attempts={attempts} shown={shown} onShow={pick} />}
          {container && <Sharers request={request.uuid} container={container.uuid} />}
        </div>
      </div>
    </div>
  );
}

export function RequestPage({ uuid }: { uuid: string }): VNode {
  const story = useResource(uuid, storyOf(uuid));
  return (
    <>
      {!(story.data && 'request' in story.data) && <Heading title="Request" trail={<Trail />} about={uuid} />}
      <Loaded from={story}>
        {(data) =>
          'request' in data ? (
            <Told story={data} />
          ) : (
            <Card>
              <Empty icon="history" title="This request did not exist yet">
                <a href={linkTo(['requests', uuid], { at: data.createdAt })}>
                  Go to the moment when it was made
                </a>
              </Empty>
            </Card>
          )
        }
      </Loaded>
    </>
  );
}
