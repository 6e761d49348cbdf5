import type { VNode } from 'preact';
import { Icon } from '../kit/icon';

/** An address that an application's author wrote. Only the web's are links: `javascript:` would run here. */
export function OutsideLink({ name, url }: { name: string; url: string }): VNode {
  if (!/^https?:\/\//i.test(url))
    return (
      <span>
        {name}: <span class="mono">{url}</span>
      </span>
    );
  return (
    <a class="outside" href={url} title={url} target="_blank" rel="noopener noreferrer">
      {name}
      <Icon name="external" />
    </a>
  );
}
