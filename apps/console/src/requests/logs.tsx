import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { ContainerRecord } from '../api/records';
import { Download } from '../files/download';
import { viewedTime } from '../time/clock';
import { ToggleGroup } from '../ui/controls';
import { timeOfDay } from '../ui/format';
import { Alert, Card, Skeleton } from '../ui/layout';
import { useStore } from '../ui/store';
import { linesOf } from './log-text';
import { useLog } from './use-log';

const FILES = [
  ['stdout.txt', 'stdout'],
  ['stderr.txt', 'stderr'],
  ['crunch-run.txt', 'system'],
] as const;

/** The log scrolls to new lines while the user is this close to its end. */
const NEAR_END_PX = 24;

interface Props {
  request: string;
  container: ContainerRecord;
}

function LogFile({ request, container, file }: Props & { file: string }): VNode {
  const { text, truncated, error } = useLog(request, container.uuid, file);
  const pastTime = useStore(viewedTime);
  const until = container.finished_at ? undefined : pastTime;
  const lines = useMemo(() => linesOf(text ?? '', until), [text, until]);
  const box = useRef<HTMLDivElement>(null);
  const pinned = useRef(true);
  useLayoutEffect(() => void (pinned.current && box.current?.scrollTo(0, box.current.scrollHeight)), [lines]);

  if (text === undefined) return <Skeleton />;
  return (
    <>
      {error && <Alert>{error.message}</Alert>}
      <div
        class="log"
        role="log"
        aria-label={file}
        tabIndex={0}
        ref={box}
        onScroll={({ currentTarget: { scrollHeight, scrollTop, clientHeight } }) =>
          (pinned.current = scrollHeight - scrollTop - clientHeight < NEAR_END_PX)
        }
      >
        {truncated && <p class="log-note">Only the end of this log is shown.</p>}
        {lines.map(({ time, text: line }, index) => (
          <p key={index}>
            <span class="log-time">{time && timeOfDay(time)}</span>
            <span>{line}</span>
          </p>
        ))}
        {lines.length === 0 && !truncated && (
          <p class="log-note">
            {container.finished_at ? 'Nothing was written here.' : 'Nothing has been written yet.'}
          </p>
        )}
      </div>
    </>
  );
}

export function Logs({ request, container }: Props): VNode {
  const [file, setFile] = useState<string>('stdout.txt');
  const actions = (
    <div class="row">
      <ToggleGroup<string> label="Log file" options={FILES} value={file} onChange={setFile} />
      {container.log && <Download collection={container.log} path={file} />}
    </div>
  );
  return (
    <Card title="Logs" actions={actions} flush>
      <LogFile key={`${container.uuid}/${file}`} request={request} container={container} file={file} />
    </Card>
  );
}
