import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { errorOf } from '../api/http';
import { goToTime } from '../time/position';
import { timeOfDay, dateAndTime } from '../ui/format';
import type { Tone } from '../ui/layout';
import { notify } from '../ui/notifications';
import { ceilingOf } from './series';

const HEIGHT = 100;
const DAY_MS = 24 * 3600 * 1000;

interface Props {
  title: string;
  /** The value at the end of the span. `detail` says what the value counts. */
  headline: string;
  detail?: string;
  values: number[];
  span: { start: string; end: string };
  format: (value: number) => string;
  tone: Tone;
  /** The top of the scale, unless the values go past it. */
  top?: number;
}

/** A step chart of one series. Hovering shows a step's value, and a click goes to that step's time. */
export function Chart({ title, headline, detail, values, span, format, tone, top }: Props): VNode {
  const [hovered, setHovered] = useState<number>();
  const [start, end] = [Date.parse(span.start), Date.parse(span.end)];
  const peak = Math.max(...values);
  const ceiling = top && peak <= top ? top : ceilingOf(peak);
  const timeAt = (step: number): number => start + ((end - start) * step) / values.length;
  const label = (time: number): string =>
    end - start >= DAY_MS ? dateAndTime(time).slice(0, -3) : timeOfDay(time);

  const heightOf = (value: number): string => (HEIGHT * (1 - value / ceiling)).toFixed(2);
  const line = values.map((value, step) => `${step ? 'V' : 'M0 '}${heightOf(value)}h1`).join('');

  function stepUnder({ clientX, currentTarget }: MouseEvent): number {
    const { left, width } = (currentTarget as HTMLElement).getBoundingClientRect();
    return Math.min(Math.max(Math.floor(((clientX - left) / width) * values.length), 0), values.length - 1);
  }

  function goToStep(event: MouseEvent): void {
    goToTime(new Date(timeAt(stepUnder(event) + 1))).catch((error: unknown) =>
      notify(errorOf(error).message, 'failure'),
    );
  }

  return (
    <figure class={`chart ${tone}`} aria-label={title}>
      <figcaption>
        <span class="chart-title">{title}</span>
        <strong>{hovered === undefined ? headline : format(values[hovered] ?? 0)}</strong>
        <span class="muted">{hovered === undefined ? detail : `at ${label(timeAt(hovered + 1))}`}</span>
      </figcaption>
      <span class="axis">{format(ceiling)}</span>
      <div
        class="plot"
        onPointerMove={(event) => setHovered(stepUnder(event))}
        onPointerLeave={() => setHovered(undefined)}
        onClick={goToStep}
      >
        <svg
          viewBox={`0 0 ${values.length} ${HEIGHT}`}
          preserveAspectRatio="none"
          role="img"
          aria-label={`From ${label(start)} to ${label(end)}, at most ${format(peak)}`}
        >
          <path class="grid" d={`M0 0H${values.length}M0 ${HEIGHT / 2}H${values.length}`} />
          <path class="area" d={`${line}V${HEIGHT}H0z`} />
          <path class="line" d={line} />
          {hovered !== undefined && <rect class="hovered" x={hovered} width={1} height={HEIGHT} />}
        </svg>
      </div>
      <p class="axis">
        <span>{label(start)}</span>
        <span>{label(end)}</span>
      </p>
    </figure>
  );
}
