import './tools.css';
import type { VNode } from 'preact';
import { pageOf } from '../api/objects';
import type { ToolRecord } from '../api/records';
import { useResource } from '../api/use-resource';
import { Pager } from '../kit/pager';
import { useStore } from '../kit/store';
import { Card, Empty, Heading, Loaded } from '../kit/surfaces';
import { linkTo, place } from '../shell/place';

export function ToolList(): VNode {
  const { before } = useStore(place).query;
  const page = useResource(before ?? '', pageOf<ToolRecord>('tool', before));
  return (
    <>
      <Heading title="Tools" about="BatchX images. Each has a form, made from its manifest, that runs it." />
      <Loaded from={page}>
        {({ items, next }) => (
          <>
            {items.length === 0 && (
              <Card>
                <Empty icon="tools" title="No tools yet">
                  Import one with <code>reprise bx import IMAGE</code>.
                </Empty>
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
