import type { VNode } from 'preact';
import { absent, get, route } from '../api/http';
import { objectOf } from '../api/objects';
import type { Manifest, ToolRecord } from '../api/records';
import { useResource } from '../api/use-resource';
import { Card, Empty, Heading, Loaded } from '../kit/surfaces';
import { linkTo } from '../shell/place';
import { JobForm } from './job-form';

const Nothing = ({ because }: { because: string }): VNode => (
  <Card>
    <Empty icon="tools" title={because} />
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
        if (!data) return <Nothing because="This tool has been removed since" />;
        if (data.manifest.pipeline) return <Nothing because="This is a pipeline, which Reprise cannot run" />;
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
        trail={<a href={linkTo(['tools'])}>Tools</a>}
        badges={<span class="muted">{version}</span>}
        about={title}
      />
      <Loaded from={tool}>
        {(data) => (data ? <Tool uuid={uuid} /> : <Nothing because="There is no such tool at this moment" />)}
      </Loaded>
    </>
  );
}
