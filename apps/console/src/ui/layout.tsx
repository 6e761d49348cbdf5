import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { Icon, type IconName } from './icon';

export type Tone = 'neutral' | 'waiting' | 'active' | 'good' | 'bad' | 'reuse';

interface WithChildren {
  children?: ComponentChildren;
}

export const Badge = ({ tone, children }: WithChildren & { tone: Tone }): VNode => (
  <span class={`badge ${tone}`}>
    {tone === 'reuse' ? <Icon name="reuse" /> : <span class="dot" />}
    {children}
  </span>
);

interface HeadingProps extends WithChildren {
  title: string;
  /** Shown above the title, beside it and below it, respectively. */
  breadcrumb?: ComponentChildren;
  badges?: ComponentChildren;
  about?: ComponentChildren;
}

/** A page's title, which also becomes the browser tab's title. The children are the page's controls. */
export function Heading({ title, breadcrumb, badges, about, children }: HeadingProps): VNode {
  useEffect(() => void (document.title = `${title} · Reprise`), [title]);
  return (
    <header class="heading">
      <div class="heading-text">
        {breadcrumb && <p class="breadcrumb">{breadcrumb}</p>}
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

interface CardProps extends WithChildren {
  title?: string;
  actions?: ComponentChildren;
  /** Leaves out the padding, so that the content reaches the card's edges. */
  flush?: boolean;
}

export const Card = ({ title, actions, flush, children }: CardProps): VNode => (
  <section class="card" aria-label={title}>
    {title && (
      <header>
        <h2>{title}</h2>
        {actions}
      </header>
    )}
    <div class={flush ? 'flush' : 'card-body'}>{children}</div>
  </section>
);

/** A list of names and values. An entry with no value is left out. */
export const DescriptionList = ({ of }: { of: [name: string, value: ComponentChildren][] }): VNode => (
  <dl class="description-list">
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

/** Preformatted text, in a box that the keyboard can scroll. */
export const CodeBlock = ({ label, children }: WithChildren & { label: string }): VNode => (
  <pre class="code-block" tabIndex={0} role="group" aria-label={label}>
    {children}
  </pre>
);

export const EmptyState = ({
  icon,
  title,
  children,
}: WithChildren & { icon: IconName; title: string }): VNode => (
  <div class="empty">
    <Icon name={icon} />
    <p class="empty-title">{title}</p>
    {children && <p class="muted">{children}</p>}
  </div>
);

export const Alert = ({ children }: WithChildren): VNode => (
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
