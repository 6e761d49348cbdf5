import type { ComponentChildren, VNode } from 'preact';
import { Icon, type IconName } from './icon';

interface ButtonProps {
  onClick?: () => void;
  icon?: IconName;
  /** The name of a button that shows only its icon, or a hint for one with words. */
  label?: string;
  look?: 'primary' | 'danger' | 'quiet';
  disabled?: boolean;
  /** It ignores clicks, but keeps the focus, which a disabled button loses. */
  busy?: boolean;
  submit?: boolean;
  children?: ComponentChildren;
}

export const Button = ({
  onClick,
  icon,
  label,
  look,
  disabled,
  busy,
  submit,
  children,
}: ButtonProps): VNode => (
  <button
    type={submit ? 'submit' : 'button'}
    class={`button ${look ?? ''} ${children ? '' : 'square'}`}
    aria-label={children ? undefined : label}
    aria-disabled={busy || undefined}
    title={label}
    disabled={disabled}
    onClick={(event) => (busy ? event.preventDefault() : onClick?.())}
  >
    {icon && <Icon name={icon} />}
    {children}
  </button>
);

interface ChoiceProps<T> {
  label: string;
  options: readonly (readonly [value: T, label: string])[];
  value: T | undefined;
  onChange: (value: T) => void;
  disabled?: boolean;
}

export const Choice = <T,>({ label, options, value, onChange, disabled }: ChoiceProps<T>): VNode => (
  <div class="choice" role="group" aria-label={label}>
    {options.map(([option, text]) => (
      <button
        key={text}
        type="button"
        aria-pressed={option === value}
        disabled={disabled}
        onClick={() => onChange(option)}
      >
        {text}
      </button>
    ))}
  </div>
);

interface SearchProps {
  label: string;
  value: string;
  onChange: (value: string) => void;
}

export const Search = ({ label, value, onChange }: SearchProps): VNode => (
  <div class="search">
    <Icon name="search" />
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      spellcheck={false}
      value={value}
      onInput={(event) => onChange(event.currentTarget.value)}
    />
  </div>
);

/** Handles a form in the page, and does not let the browser send it. */
export const submitting =
  (handle: () => void) =>
  (event: Event): void => {
    event.preventDefault();
    handle();
  };
