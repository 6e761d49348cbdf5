import type { VNode } from 'preact';
import { absent, get, post, route } from '../api/http';
import type { ApplicationRecord } from '../api/records';
import { Loaded } from '../resources/loaded';
import { objectOf } from '../resources/objects';
import { useAction } from '../resources/use-action';
import { useResource, type Loader } from '../resources/use-resource';
import { linkTo } from '../routing/location';
import { Button } from '../ui/controls';
import { Alert, Card, EmptyState, Heading } from '../ui/layout';
import { Component } from './component';
import { ExternalLink } from './external-link';
import { FORMATS, StateBadge } from './status';

const INACTIVE_STATES = ['stopped', 'succeeded', 'failed'];

type ApplicationWithLinks = ApplicationRecord & { quicklinks?: Record<string, string> };

const applicationOf =
  (uuid: string): Loader<ApplicationWithLinks | null> =>
  async (moment) => {
    const application = await objectOf<ApplicationRecord>('application', uuid)(moment);
    if (application?.format !== 'yarn' || application.state === 'destroying') return application;
    const { at, signal } = moment;
    const service = await get<ApplicationWithLinks>(
      route`/app/v1/services/${uuid}`,
      { as_of: at },
      { signal },
    ).catch(absent);
    return { ...application, quicklinks: service?.quicklinks };
  };

const Breadcrumb = (): VNode => <a href={linkTo(['applications'])}>Applications</a>;

function StartStopButton({
  application: { uuid, name, state },
}: {
  application: ApplicationWithLinks;
}): VNode {
  const { run, controls } = useAction();
  const isInactive = INACTIVE_STATES.includes(state);
  const toggle = (): void =>
    run(
      () => post(route`/v1/applications/${uuid}/${isInactive ? 'start' : 'stop'}`),
      `${name} is ${isInactive ? 'starting' : 'stopping'}.`,
    );
  return (
    <Button
      icon={isInactive ? 'play' : 'stop'}
      variant={isInactive ? 'primary' : 'danger'}
      onClick={toggle}
      {...controls}
      busy={controls.busy || state === 'stopping' || state === 'destroying'}
    >
      {isInactive ? 'Start' : 'Stop'}
    </Button>
  );
}

function Application({ application }: { application: ApplicationWithLinks }): VNode {
  const { uuid, name, format, version, description, state, diagnostics, quicklinks = {} } = application;
  return (
    <div class="stack">
      <Heading
        title={name}
        breadcrumb={<Breadcrumb />}
        badges={<StateBadge state={state} />}
        about={[FORMATS[format], version && `version ${version}`, description].filter(Boolean).join(' · ')}
      >
        {Object.entries(quicklinks).map(([label, url]) => (
          <ExternalLink key={label} name={label} url={url} />
        ))}
        <a class="button" href={linkTo(['history'], { object: uuid })}>
          Events
        </a>
        <StartStopButton application={application} />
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
      {!application.data && <Heading title="Application" breadcrumb={<Breadcrumb />} about={uuid} />}
      <Loaded from={application}>
        {(data) =>
          data ? (
            <Application application={data} />
          ) : (
            <Card>
              <EmptyState icon="applications" title="There is no such application at this moment">
                It was launched later, has been destroyed, or is not yours to see.
              </EmptyState>
            </Card>
          )
        }
      </Loaded>
    </>
  );
}
