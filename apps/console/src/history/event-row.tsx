import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { LogEvent } from '@reprise/domain';
import { goToPosition } from '../time/position';
import { Button } from '../ui/controls';
import { timeOfDay, dateAndTime, sentenceCase, number } from '../ui/format';
import { DescriptionList, CodeBlock } from '../ui/layout';
import { LinkedText, ObjectLink } from './object-link';

export function EventRow({ event }: { event: LogEvent }): VNode {
  const [open, setOpen] = useState(false);
  const { position, type, time, stream, actor, correlation, version, data } = event;
  return (
    <li>
      <div class="event">
        <button type="button" class="item" aria-expanded={open} onClick={() => setOpen(!open)}>
          <span class="event-position muted numeric">{number(position)}</span>
          <span class="item-text">{sentenceCase(type)}</span>
        </button>
        <span class="wide-only">
          <ObjectLink uuid={stream} />
        </span>
        <span class="muted numeric" title={dateAndTime(time)}>
          {timeOfDay(time)}
        </span>
        <Button
          icon="history"
          variant="quiet"
          label={`Go to event ${position}`}
          onClick={() => goToPosition(position)}
        />
      </div>
      {open && (
        <div class="event-details stack tight">
          <DescriptionList
            of={[
              ['Object', <ObjectLink uuid={stream} />],
              ['Version', version],
              ['Time', time],
              ['Actor', <LinkedText text={actor} />],
              ['Correlation', correlation],
            ]}
          />
          <CodeBlock label={`Data of event ${position}`}>{JSON.stringify(data, null, 2)}</CodeBlock>
        </div>
      )}
    </li>
  );
}
