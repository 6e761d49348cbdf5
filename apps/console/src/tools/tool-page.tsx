import type { VNode } from 'preact';
import { absent, get, route } from '../api/http';
import type { Manifest, ToolRecord } from '../api/records';
import { Loaded } from '../resources/loaded';
import { objectOf } from '../resources/objects';
import { useResource } from '../resources/use-resource';
import { linkTo } from '../routing/location';
import { Card, EmptyState, Heading } from '../ui/layout';
import { JobForm } from './job-form';

const Unavailable = ({ because }: { because: string }): VNode => (
  <Card>
    <EmptyState icon="tools" title={because} />
  </Card>
);

function Tool({ uuid }: { uuid: string }): VNode {
  const tool = useResource(
    uuid,
    ({ signal }) =>
      get<{ manifest: Manifest }>(route`/batchx/v1/images/${uuid}`, {}, { signal }).catch(absent),
    { fixed: true },
  );
  return (
    <Loaded from={tool}>
      {(data) => {
        if (!data) return <Unavailable because="This tool has been removed since" />;
        if (data.manifest.pipeline)
          return <Unavailable because="This is a pipeline, which Reprise cannot run" />;
        return <JobForm tool={uuid} manifest={data.manifest} />;
      }}
    </Loaded>
  );
}

export function ToolPage({ uuid }: { uuid: string }): VNode {
  const tool = useResource(uuid, objectOf<ToolRecord>('tool', uuid));
  const { name = 'Tool', version, title } = tool.data ?? {};
  return (
    <>
      <Heading
        title={name}
        breadcrumb={<a href={linkTo(['tools'])}>Tools</a>}
        badges={<span class="muted">{version}</span>}
        about={title}
      />
      <Loaded from={tool}>
        {(data) =>
          data ? <Tool uuid={uuid} /> : <Unavailable because="There is no such tool at this moment" />
        }
      </Loaded>
    </>
  );
}
