import './tools.css';
import type { VNode } from 'preact';
import type { ToolRecord } from '../api/records';
import { Loaded } from '../resources/loaded';
import { pageOf } from '../resources/objects';
import { useResource } from '../resources/use-resource';
import { linkTo, currentLocation } from '../routing/location';
import { Pager } from '../routing/pager';
import { Card, EmptyState, Heading } from '../ui/layout';
import { useStore } from '../ui/store';

export function ToolList(): VNode {
  const { before } = useStore(currentLocation).query;
  const page = useResource(before ?? '', pageOf<ToolRecord>('tool', before));
  return (
    <>
      <Heading title="Tools" about="BatchX images. Each has a form, made from its manifest, that runs it." />
      <Loaded from={page}>
        {({ items, next }) => (
          <>
            {items.length === 0 && (
              <Card>
                <EmptyState icon="tools" title="No tools yet">
                  Import one with <code>reprise bx import IMAGE</code>.
                </EmptyState>
              </Card>
            )}
            <ul class="tools">
              {items.map(({ uuid, name, version, title, image }) => (
                <li key={uuid}>
                  <a class="card tool" href={linkTo(['tools', uuid])}>
                    <span>
                      <strong>{name}</strong> <span class="muted">{version}</span>
                    </span>
                    <span>{title}</span>
                    <span class="clipped mono muted">{image}</span>
                  </a>
                </li>
              ))}
            </ul>
            <Pager before={before} next={next} />
          </>
        )}
      </Loaded>
    </>
  );
}
