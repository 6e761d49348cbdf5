import './time-bar.css';
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { LatestEvents } from '@reprise/history';
import { connection, head } from '../time/log-head';
import { position, goToPosition } from '../time/position';
import { Button } from '../ui/controls';
import { timeOfDay, dateAndTime, sentenceCase, number } from '../ui/format';
import { Icon } from '../ui/icon';
import { Badge } from '../ui/layout';
import { useStore } from '../ui/store';
import { play, stepBack, stepForward } from './stepping';

const SPEEDS = [1, 10, 100];

interface Props {
  moment: LatestEvents | undefined;
}

export const PastBanner = ({ moment }: Props): VNode => (
  <section class="past-banner" aria-label="The past">
    <Icon name="history" />
    <p>
      <strong>You are looking at the past</strong>
      {moment && <span>{moment.time ? dateAndTime(moment.time) : 'Before the first event'}</span>}
      <span>Read-only</span>
    </p>
    <Button onClick={() => goToPosition(undefined)}>Back to now</Button>
  </section>
);

function ConnectionBadge({ isPast }: { isPast: boolean }): VNode {
  const state = useStore(connection);
  if (state === 'lost') return <Badge tone="bad">Reconnecting</Badge>;
  if (isPast) return <Badge tone="waiting">Past</Badge>;
  return state === 'open' ? <Badge tone="good">Live</Badge> : <Badge tone="neutral">Connecting</Badge>;
}

export function TimeBar({ moment }: Props): VNode {
  const at = useStore(position);
  const end = useStore(head).position;
  const [playing, setPlaying] = useState(false);
  const [speed, setSpeed] = useState(1);
  const [event] = moment?.items ?? [];
  const value = at ?? end;

  useEffect(() => {
    if (!playing) return undefined;
    const stopping = new AbortController();
    void play(speed, stopping.signal).then(() => stopping.signal.aborted || setPlaying(false));
    return () => stopping.abort();
  }, [playing, speed]);

  function togglePlay(): void {
    if (at === undefined) goToPosition(0);
    setPlaying(!playing);
  }

  return (
    <section class="time-bar" aria-label="Time">
      <div class="playback-controls">
        <Button
          icon="back"
          variant="quiet"
          label="Step back"
          busy={value === 0}
          onClick={() => void stepBack()}
        />
        <Button
          icon={playing ? 'pause' : 'play'}
          variant="primary"
          label={playing ? 'Pause' : at === undefined ? 'Play from the start' : 'Play'}
          onClick={togglePlay}
        />
        <Button
          icon="forward"
          variant="quiet"
          label="Step forward"
          busy={at === undefined}
          onClick={() => void stepForward()}
        />
        <select
          aria-label="Speed"
          value={speed}
          onChange={(change) => setSpeed(Number(change.currentTarget.value))}
        >
          {SPEEDS.map((each) => (
            <option key={each} value={each}>
              {each}×
            </option>
          ))}
        </select>
      </div>
      <div class="track">
        <p>
          <span>
            {event ? sentenceCase(event.type) : 'No events'}{' '}
            {event && <span class="muted">{timeOfDay(event.time)}</span>}
          </span>
          <span class="muted">
            Event {number(value)} of {number(end)}
          </span>
        </p>
        <input
          type="range"
          aria-label="Moment in history"
          aria-valuetext={at === undefined ? 'Now' : `Event ${at} of ${end}`}
          min={0}
          max={Math.max(end, value)}
          value={value}
          style={{ '--reached': `${end ? Math.min(value / end, 1) * 100 : 100}%` }}
          onInput={({ currentTarget: { valueAsNumber: to } }) => goToPosition(to < end ? to : undefined)}
        />
      </div>
      <div class="connection-state" role="status">
        <ConnectionBadge isPast={at !== undefined} />
      </div>
    </section>
  );
}
