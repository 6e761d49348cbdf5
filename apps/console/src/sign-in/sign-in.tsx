import './sign-in.css';
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { errorOf, get, post } from '../api/http';
import { replaceLocation } from '../routing/location';
import { signInError, signIn, token } from '../session/session';
import { Button, submitHandler } from '../ui/controls';
import { Logo } from '../ui/icon';
import { Alert, Skeleton } from '../ui/layout';
import { useStore } from '../ui/store';

/** Exchanges a link's code for a token, and takes the code out of the address bar and the tab's history. */
export function RedeemSignInLink({ code }: { code: string }): VNode {
  useEffect(() => {
    void post<{ token: string }>('/v1/sign-in', { code }, { bearer: null })
      .then((answer) => signIn(answer.token))
      .catch((error: unknown) => {
        if (!token.value) signInError.set(`That link does not work (${errorOf(error).message}).`);
      })
      .finally(() => replaceLocation({ path: [], query: {} }));
  }, [code]);
  return (
    <main class="sign-in">
      <Skeleton />
    </main>
  );
}

export function SignIn(): VNode {
  const [typed, setTyped] = useState('');
  const [busy, setBusy] = useState(false);
  const problem = useStore(signInError);
  useEffect(() => void (document.title = 'Sign in · Reprise'), []);

  async function check(bearer: string): Promise<void> {
    if (!/^[!-~]+$/.test(bearer)) return signInError.set('A token has only ASCII characters, and no spaces.');
    setBusy(true);
    try {
      await get('/arvados/v1/users/current', {}, { bearer });
      signIn(bearer);
    } catch (error) {
      signInError.set(errorOf(error).message);
    }
    setBusy(false);
  }

  return (
    <main class="sign-in">
      <form class="card" onSubmit={submitHandler(() => void check(typed.trim()))}>
        <Logo />
        <h1>Sign in</h1>
        <p class="muted">
          Open the link that <code>reprise console</code> prints, or paste a token.
        </p>
        {problem && <Alert>{problem}</Alert>}
        <label class="field">
          Token
          <input
            type="password"
            autocomplete="off"
            required
            value={typed}
            onInput={(event) => setTyped(event.currentTarget.value)}
          />
        </label>
        <Button submit variant="primary" busy={busy}>
          Sign in
        </Button>
      </form>
    </main>
  );
}
