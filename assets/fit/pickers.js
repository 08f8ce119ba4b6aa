// Dash's dropdown files every part of each option in a JavaScript object, for its search. The part "__proto__" would
// then write into all objects and stop the page, so within a dropdown an unseen character breaks that word up.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const rewritten = (value, from, to) => JSON.parse(JSON.stringify(value).replace(from, to));

  Object.assign((dash.fit ??= {}), {
    forPicker: (properties) => (properties.options ? rewritten(properties, /_(?=_proto__)/gi, "_\u2060") : properties),
    fromPicker: (value) => value && rewritten(value, /_\u2060_/g, "__"),
  });
})();
