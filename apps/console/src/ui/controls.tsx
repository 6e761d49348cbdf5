import type { ComponentChildren, VNode } from 'preact';
import { Icon, type IconName } from './icon';

interface ButtonProps {
  onClick?: () => void;
  icon?: IconName;
  /** The accessible name of an icon-only button, or the tooltip of a button that has text. */
  label?: string;
  variant?: 'primary' | 'danger' | 'quiet';
  disabled?: boolean;
  /** A busy button ignores clicks but keeps the focus, which a disabled button would lose. */
  busy?: boolean;
  submit?: boolean;
  children?: ComponentChildren;
}

export const Button = ({
  onClick,
  icon,
  label,
  variant,
  disabled,
  busy,
  submit,
  children,
}: ButtonProps): VNode => (
  <button
    type={submit ? 'submit' : 'button'}
    class={`button ${variant ?? ''} ${children ? '' : 'square'}`}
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

interface ToggleGroupProps<T> {
  label: string;
  options: readonly (readonly [value: T, label: string])[];
  value: T | undefined;
  onChange: (value: T) => void;
  disabled?: boolean;
}

export const ToggleGroup = <T,>({
  label,
  options,
  value,
  onChange,
  disabled,
}: ToggleGroupProps<T>): VNode => (
  <div class="toggle-group" role="group" aria-label={label}>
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

/** An `onSubmit` handler that calls `handle` in place of the browser's own form submission. */
export const submitHandler =
  (handle: () => void) =>
  (event: Event): void => {
    event.preventDefault();
    handle();
  };
