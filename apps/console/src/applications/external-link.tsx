import type { VNode } from 'preact';
import { Icon } from '../ui/icon';

/**
 * A URL that an application's author wrote. Only HTTP and HTTPS become links, because `javascript:` would run
 * here.
 */
export function ExternalLink({ name, url }: { name: string; url: string }): VNode {
  if (!/^https?:\/\//i.test(url))
    return (
      <span>
        {name}: <span class="mono">{url}</span>
      </span>
    );
  return (
    <a class="external-link" href={url} title={url} target="_blank" rel="noopener noreferrer">
      {name}
      <Icon name="external" />
    </a>
  );
}
