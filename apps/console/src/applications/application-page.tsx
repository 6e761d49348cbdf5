import type { VNode } from 'preact';
import { absent, get, post, route } from '../api/http';
import { objectOf } from '../api/objects';
import type { ApplicationRecord } from '../api/records';
import { useAction } from '../api/use-action';
import { useResource, type Loader } from '../api/use-resource';
import { Button } from '../kit/controls';
import { Alert, Card, Empty, Heading, Loaded } from '../kit/surfaces';
import { linkTo } from '../shell/place';
import { Component } from './component';
import { OutsideLink } from './outside-link';
import { FORMATS, StateBadge } from './standing';

const AT_REST = ['stopped', 'succeeded', 'failed'];

type Shown = ApplicationRecord & { quicklinks?: Record<string, string> };

const applicationOf =
  (uuid: string): Loader<Shown | null> =>
  async (moment) => {
    const application = await objectOf<ApplicationRecord>('application', uuid)(moment);
    if (application?.format !== 'yarn' || application.state === 'destroying') return application;
    const { at, signal } = moment;
    const service = await get<Shown>(route`/app/v1/services/${uuid}`, { as_of: at }, { signal }).catch(
      absent,
    );
    return { ...application, quicklinks: service?.quicklinks };
  };

const Trail = (): VNode => <a href={linkTo(['applications'])}>Applications</a>;

function Switch({ application: { uuid, name, state } }: { application: Shown }): VNode {
  const { run, controls } = useAction();
  const atRest = AT_REST.includes(state);
  const flip = (): void =>
    run(
      () => post(route`/v1/applications/${uuid}/${atRest ? 'start' : 'stop'}`),
      `${name} is ${atRest ? 'starting' : 'stopping'}.`,
    );
  return (
    <Button
      icon={atRest ? 'play' : 'stop'}
      look={atRest ? 'primary' : 'danger'}
      onClick={flip}
      {...controls}
      busy={controls.busy || state === 'stopping' || state === 'destroying'}
    >
      {atRest ? 'Start' : 'Stop'}
    </Button>
  );
}

function Application({ application }: { application: Shown }): VNode {
  const { uuid, name, format, version, description, state, diagnostics, quicklinks = {} } = application;
  return (
    <div class="stack">
      <Heading
        title={name}
        trail={<Trail />}
        badges={<StateBadge state={state} />}
        about={[FORMATS[format], version && `version ${version}`, description].filter(Boolean).join(' · ')}
      >
        {Object.entries(quicklinks).map(([label, url]) => (
          <OutsideLink key={label} name={label} url={url} />
        ))}
        <a class="button" href={linkTo(['history'], { object: uuid })}>
          Events
        </a>
        <Switch application={application} />
      </Heading>
      {diagnostics && (state === 'succeeded' ? <p>{diagnostics}</p> : <Alert>{diagnostics}</Alert>)}
      {application.components.map((component) => (
        <Component key={component.name} application={application} component={component} />
      ))}
    </div>
  );
}

export function ApplicationPage({ uuid }: { uuid: string }): VNode {
  const application = useResource(uuid, applicationOf(uuid));
  return (
    <>
      {!application.data && <Heading title="Application" trail={<Trail />} about={uuid} />}
      <Loaded from={application}>
        {(data) =>
          data ? (
            <Application application={data} />
          ) : (
            <Card>
              <Empty icon="applications" title="There is no such application at this moment">
                It was launched later, has been destroyed, or is not yours to see.
              </Empty>
            </Card>
          )
        }
      </Loaded>
    </>
  );
}
