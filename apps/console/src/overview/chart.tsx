import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { errorOf } from '../api/http';
import { clock, dateAndClock } from '../kit/format';
import type { Tone } from '../kit/surfaces';
import { announce } from '../shell/notices';
import { travelToTime } from '../time/position';
import { ceilingOf } from './series';

const HEIGHT = 100;
const DAY_MS = 24 * 3600 * 1000;

interface Props {
  title: string;
  /** The figure at the end of the span, and what it is a figure of. */
  headline: string;
  detail?: string;
  values: number[];
  span: { start: string; end: string };
  format: (value: number) => string;
  tone: Tone;
  /** The top of the scale, unless the values go past it. */
  top?: number;
}

/** One series as steps. Pointing reads a step, and a click goes to its time. */
export function Chart({ title, headline, detail, values, span, format, tone, top }: Props): VNode {
  const [pointed, setPointed] = useState<number>();
  const [start, end] = [Date.parse(span.start), Date.parse(span.end)];
  const peak = Math.max(...values);
  const ceiling = top && peak <= top ? top : ceilingOf(peak);
  const timeAt = (step: number): number => start + ((end - start) * step) / values.length;
  const label = (time: number): string =>
    end - start >= DAY_MS ? dateAndClock(time).slice(0, -3) : clock(time);

  const heightOf = (value: number): string => (HEIGHT * (1 - value / ceiling)).toFixed(2);
  const line = values.map((value, step) => `${step ? 'V' : 'M0 '}${heightOf(value)}h1`).join('');

  function stepUnder({ clientX, currentTarget }: MouseEvent): number {
    const { left, width } = (currentTarget as HTMLElement).getBoundingClientRect();
    return Math.min(Math.max(Math.floor(((clientX - left) / width) * values.length), 0), values.length - 1);
  }

  function visit(event: MouseEvent): void {
    travelToTime(new Date(timeAt(stepUnder(event) + 1))).catch((error: unknown) =>
      announce(errorOf(error).message, 'failure'),
    );
  }

  return (
    <figure class={`chart ${tone}`} aria-label={title}>
      <figcaption>
        <span class="chart-title">{title}</span>
        <strong>{pointed === undefined ? headline : format(values[pointed] ?? 0)}</strong>
        <span class="muted">{pointed === undefined ? detail : `at ${label(timeAt(pointed + 1))}`}</span>
      </figcaption>
      <span class="axis">{format(ceiling)}</span>
      <div
        class="plot"
        onPointerMove={(event) => setPointed(stepUnder(event))}
        onPointerLeave={() => setPointed(undefined)}
        onClick={visit}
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
          {pointed !== undefined && <rect class="pointed" x={pointed} width={1} height={HEIGHT} />}
        </svg>
      </div>
      <p class="axis">
        <span>{label(start)}</span>
        <span>{label(end)}</span>
      </p>
    </figure>
  );
}
