import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { LogEvent } from '@reprise/domain';
import { Button } from '../kit/controls';
import { clock, dateAndClock, inWords, number } from '../kit/format';
import { Facts, Verbatim } from '../kit/surfaces';
import { travel } from '../time/position';
import { Linked, ObjectLink } from './object-link';

export function EventRow({ event }: { event: LogEvent }): VNode {
  const [open, setOpen] = useState(false);
  const { position, type, time, stream, actor, correlation, version, data } = event;
  return (
    <li>
      <div class="event">
        <button type="button" class="item" aria-expanded={open} onClick={() => setOpen(!open)}>
          <span class="event-position muted figure">{number(position)}</span>
          <span class="item-text">{inWords(type)}</span>
        </button>
        <span class="optional">
          <ObjectLink uuid={stream} />
        </span>
        <span class="muted figure" title={dateAndClock(time)}>
          {clock(time)}
        </span>
        <Button
          icon="history"
          look="quiet"
          label={`Go to event ${position}`}
          onClick={() => travel(position)}
        />
      </div>
      {open && (
        <div class="event-details stack tight">
          <Facts
            of={[
              ['Object', <ObjectLink uuid={stream} />],
              ['Version', version],
              ['Time', time],
              ['Actor', <Linked text={actor} />],
              ['Correlation', correlation],
            ]}
          />
          <Verbatim label={`Data of event ${position}`}>{JSON.stringify(data, null, 2)}</Verbatim>
        </div>
      )}
    </li>
  );
}
