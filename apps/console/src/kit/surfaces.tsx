import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Resource } from '../api/use-resource';
import { Button } from './controls';
import { Icon, type IconName } from './icon';

export type Tone = 'neutral' | 'waiting' | 'active' | 'good' | 'bad' | 'reuse';

interface Parent {
  children?: ComponentChildren;
}

export const Badge = ({ tone, children }: Parent & { tone: Tone }): VNode => (
  <span class={`badge ${tone}`}>
    {tone === 'reuse' ? <Icon name="reuse" /> : <span class="dot" />}
    {children}
  </span>
);

interface HeadingProps extends Parent {
  title: string;
  /** What goes above the title, beside it, and below it. */
  trail?: ComponentChildren;
  badges?: ComponentChildren;
  about?: ComponentChildren;
}

/** A page's title, which is also the tab's. Its children are the page's controls. */
export function Heading({ title, trail, badges, about, children }: HeadingProps): VNode {
  useEffect(() => void (document.title = `${title} · Reprise`), [title]);
  return (
    <header class="heading">
      <div class="heading-text">
        {trail && <p class="trail">{trail}</p>}
        <div class="row">
          <h1>{title}</h1>
          {badges}
        </div>
        {about && <p class="muted">{about}</p>}
      </div>
      {children && <div class="row">{children}</div>}
    </header>
  );
}

interface CardProps extends Parent {
  title?: string;
  tools?: ComponentChildren;
  /** Its content reaches its edges. */
  flush?: boolean;
}

export const Card = ({ title, tools, flush, children }: CardProps): VNode => (
  <section class="card" aria-label={title}>
    {title && (
      <header>
        <h2>{title}</h2>
        {tools}
      </header>
    )}
    <div class={flush ? 'flush' : 'card-body'}>{children}</div>
  </section>
);

/** Names and values. One whose value is missing is left out. */
export const Facts = ({ of }: { of: [name: string, value: ComponentChildren][] }): VNode => (
  <dl class="facts">
    {of
      .filter(([, value]) => value || value === 0)
      .map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
  </dl>
);

/** Text as it is, in a box that the keyboard can scroll. */
export const Verbatim = ({ label, children }: Parent & { label: string }): VNode => (
  <pre class="verbatim" tabIndex={0} role="group" aria-label={label}>
    {children}
  </pre>
);

export const Empty = ({ icon, title, children }: Parent & { icon: IconName; title: string }): VNode => (
  <div class="empty">
    <Icon name={icon} />
    <p class="empty-title">{title}</p>
    {children && <p class="muted">{children}</p>}
  </div>
);

export const Alert = ({ children }: Parent): VNode => (
  <div class="alert" role="alert">
    <Icon name="warning" />
    {children}
  </div>
);

export const Skeleton = (): VNode => (
  <div class="skeleton" role="status" aria-label="Loading">
    <span />
    <span />
    <span />
  </div>
);

interface LoadedProps<T> {
  from: Resource<T>;
  children: (data: T) => ComponentChildren;
}

/** A resource in each of its states: loading, failed, and there. */
export function Loaded<T>({ from: { data, error, stale, reload }, children }: LoadedProps<T>): VNode {
  return (
    <div class="loaded" aria-busy={stale}>
      {error && (
        <Alert>
          <span>{error.message}</span>
          <Button onClick={reload}>Try again</Button>
        </Alert>
      )}
      {data === undefined ? !error && <Skeleton /> : children(data)}
    </div>
  );
}
