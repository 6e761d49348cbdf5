import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { post, put, route } from '../api/http';
import type { RequestRecord } from '../api/records';
import { useAction } from '../resources/use-action';
import { navigate } from '../routing/location';
import { Button, ToggleGroup, submitHandler } from '../ui/controls';
import type { RequestSnapshot } from './request-snapshot';

const PRIORITIES = [
  [1, 'Low'],
  [500, 'Normal'],
  [1000, 'High'],
] as const;

function Priority({ request: { uuid, priority } }: { request: RequestRecord }): VNode {
  const { run, controls } = useAction();
  const [typed, setTyped] = useState<string>();
  const set = (to: number): void =>
    run(async () => {
      await put(route`/arvados/v1/container_requests/${uuid}`, { container_request: { priority: to } });
      setTyped(undefined);
    }, `The priority is now ${to}.`);
  return (
    <form class="row priority" onSubmit={submitHandler(() => set(Number(typed ?? priority)))}>
      <label class="row">
        Priority
        <input
          type="number"
          min={1}
          max={1000}
          required
          disabled={controls.disabled}
          value={typed ?? priority ?? ''}
          onInput={(event) => setTyped(event.currentTarget.value)}
        />
      </label>
      {typed !== undefined && (
        <Button submit {...controls}>
          Set
        </Button>
      )}
      <ToggleGroup<number | null>
        label="Usual priorities"
        options={PRIORITIES}
        value={priority}
        disabled={controls.disabled}
        onChange={(to) => set(Number(to))}
      />
    </form>
  );
}

export function Actions({
  snapshot: { request, container, withdrawn },
}: {
  snapshot: RequestSnapshot;
}): VNode {
  const { run, controls } = useAction();
  const { uuid } = request;
  const cancel = (): void =>
    run(() => post(route`/arvados/v1/container_requests/${uuid}/cancel`), 'The request is cancelled.');
  const rerun = (): void =>
    run(async () => {
      const again = await post<RequestRecord>(route`/v1/requests/${uuid}/rerun`);
      navigate({ path: ['requests', again.uuid], query: {} });
    }, 'It runs again, as this new request.');
  const forget = (id: string): void =>
    run(() => post(route`/v1/containers/${id}/forget`), 'This result will not be reused again.');

  return (
    <>
      {request.state === 'Committed' && <Priority request={request} />}
      {request.state === 'Committed' && !withdrawn && (
        <Button variant="danger" icon="stop" onClick={cancel} {...controls}>
          Cancel
        </Button>
      )}
      {request.state === 'Final' && container && (
        <Button icon="play" label="Run the same computation in a new container" onClick={rerun} {...controls}>
          Rerun
        </Button>
      )}
      {container?.state === 'Complete' && !container.forgotten && (
        <Button
          icon="close"
          label="Never reuse this result again"
          onClick={() => forget(container.uuid)}
          {...controls}
        >
          Forget
        </Button>
      )}
    </>
  );
}
