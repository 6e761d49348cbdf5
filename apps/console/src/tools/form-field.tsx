import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';
import type { Json } from '@reprise/domain';
import type { Fault } from '../api/http';
import { Button } from '../ui/controls';
import { pathTo, type Draft, type FormModel, type Member } from './form-model';
import { Input } from './inputs';

interface FieldContext {
  form: FormModel;
  faults: Fault[];
  path: string;
  draft: Draft;
  onChange: (draft: Draft) => void;
}

interface Props extends FieldContext {
  label: string;
  schema: Json;
  required: boolean;
  /** A control to show beside the field. */
  beside?: ComponentChildren;
}

export function Members({
  members,
  path,
  draft,
  onChange,
  ...rest
}: FieldContext & { members: Member[] }): VNode {
  const drafts = draft instanceof Map ? draft : new Map<string, Draft>();
  return (
    <>
      {members.map(({ name, schema, required }) => (
        <FormField
          {...rest}
          key={name}
          label={name}
          schema={schema}
          required={required}
          path={pathTo(path, name)}
          draft={drafts.get(name)}
          onChange={(changed) => onChange(new Map(drafts).set(name, changed))}
        />
      ))}
    </>
  );
}

function Items({ form, faults, path, label, item, draft, onChange }: Props & { item: Json }): VNode {
  const drafts = Array.isArray(draft) ? draft : [];
  function remove(index: number): void {
    const rest = drafts.toSpliced(index, 1);
    onChange(rest.length > 0 ? rest : undefined);
  }
  return (
    <>
      {drafts.map((each, index) => (
        <FormField
          key={index}
          form={form}
          faults={faults}
          label={`${label} ${index + 1}`}
          schema={item}
          required
          path={`${path}[${index}]`}
          draft={each}
          onChange={(changed) => onChange(drafts.with(index, changed))}
          beside={
            <Button
              icon="close"
              variant="quiet"
              label={`Remove ${label} ${index + 1}`}
              onClick={() => remove(index)}
            />
          }
        />
      ))}
      <div>
        <Button icon="plus" onClick={() => onChange([...drafts, form.draftOf(item, true)])}>
          Add to {label}
        </Button>
      </div>
    </>
  );
}

export function FormField(props: Props): VNode {
  const { form, faults, path, label, schema, required, draft, onChange, beside } = props;
  const id = useId();
  const field = form.fieldOf(schema);
  const { description, title } = field.schema;
  const hint = description ?? title;
  const fieldFaults = faults.filter((fault) => fault.path === path);
  const name = (
    <>
      {label} {!required && <span class="muted">optional</span>}
    </>
  );
  const notes = (
    <div id={`${id}-notes`} class="notes">
      {typeof hint === 'string' && <p class="muted">{hint}</p>}
      {fieldFaults.map(({ message }) => (
        <p key={message} class="fault">
          {message}
        </p>
      ))}
    </div>
  );

  if (field.kind === 'list' || field.kind === 'group') {
    const isOpen = draft !== undefined;
    return (
      <fieldset class="group" aria-describedby={`${id}-notes`}>
        <legend>{name}</legend>
        {notes}
        {field.kind === 'list' && <Items {...props} item={field.item} />}
        {field.kind === 'group' && isOpen && (
          <Members {...{ form, faults, path, draft, onChange }} members={field.members} />
        )}
        <div class="row">
          {field.kind === 'group' && !(required && isOpen) && (
            <Button
              icon={isOpen ? 'minus' : 'plus'}
              onClick={() => onChange(isOpen ? undefined : form.draftOf(schema, true))}
            >
              {isOpen ? 'Leave out' : 'Fill in'} {label}
            </Button>
          )}
          {beside}
        </div>
      </fieldset>
    );
  }
  const attributes = {
    id,
    required,
    'aria-describedby': `${id}-notes`,
    'aria-invalid': fieldFaults.length > 0,
  };
  return (
    <div class="field">
      <label for={id}>{name}</label>
      <div class="field-row">
        <Input
          field={field}
          label={label}
          value={typeof draft === 'string' ? draft : ''}
          onChange={onChange}
          attributes={attributes}
        />
        {beside}
      </div>
      {notes}
    </div>
  );
}
