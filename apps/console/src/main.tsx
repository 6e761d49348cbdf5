import './kit/theme.css';
import './kit/controls.css';
import './kit/surfaces.css';
import { render } from 'preact';
import { App } from './shell/app';

render(<App />, document.body);
